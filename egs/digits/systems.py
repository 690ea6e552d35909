"""The front ends on the results page, and the papers' claims about them."""

from typing import NamedTuple

from frontend._enhance.methods import METHODS

from experiment import MFCC, System

POSTS = {"alone": "deltas", "cms": "cms,deltas", "heq": "deltas,heq"}
JENSEN, YU, HUNG = "cms,arma:2,deltas", "cms,agn,deltas", "heq,deltas"
# Each paper's post steps, and the methods that it compares.
PAPERS = {
    JENSEN: ("none", "gp-draw", "gp-exact", "gamma", "stsa", "super-gaussian"),
    YU: ("none", "mfcc-mmse", "mel-lsa", "lsa"),
    HUNG: ("none", "mse", "lsa", "wiener", "tsnr", "hrnr", "boll", "berouti", "kamath"),
}
SEEDS = (0, 1, 2)


def system(method: str, post: str, *options: str) -> System:
    """`post` is a key of POSTS, or the steps themselves."""
    flags = {"none": [], "learned": ["--preset=robust"], "learned2": ["--preset=robust2"]}.get(
        method, [f"--suppress={method}"]
    )
    flags += options
    flags += ["--use-energy=true"] * (post == YU) + [f"--post={POSTS.get(post, post)}"]
    return System(f"`{' '.join(flags)}`", f"{MFCC} {' '.join(flags)}")


def rnnoise(post: str) -> System:
    plain = system("none", post)
    return plain._replace(label=f"RNNoise, {plain.label}", rnnoise=True)


def power(method: str) -> System:
    return system(method, JENSEN, "--compression=power")


def detector(name: str) -> System:
    return system("mse", "alone", f"--mse-vad={name}")


def mapped(kind: str, then: str = "") -> System:
    """`kind` may be followed by more options of train-map."""
    steps = f"deltas,map:{{--kind={kind}}}" + f",{then}" * bool(then)
    return system("none", steps)._replace(label=f"`{kind}`" + f", then `{then}`" * bool(then))


def yu(preset: str, post: str) -> System:
    return system("none", post, f"--preset={preset}", *["--use-energy=true"] * (post != YU))


PRINTED_NMN = "nmn-splice --add-noise-back=false"  # Suzuki's equation 5.
MAPPINGS = ("splice", "nmn-splice", PRINTED_NMN, "joint-lda", "vts")
ORACLE = System(
    "`--suppress=mse --post=deltas`, with the clean audio's decisions",
    f'{MFCC} --suppress=mse --write-vad="$2.vad" "$3" ark:/dev/null && '
    f'{MFCC} --suppress=mse --mse-vad="$2.vad" --post=deltas "$1" "$2"',
)
BASELINE = system("none", "cms")
HEADLINE = [
    system(method, post)
    for post in ("cms", "heq")
    for method in ("none", "mfcc-mmse", "lsa", "learned")
]

GROUPS = {
    "Each method alone": [*(system(m, "alone") for m in ("none", *METHODS)), rnnoise("alone")],
    "With mean subtraction": [*(system(m, "cms") for m in ("none", *METHODS)), rnnoise("cms")],
    "With equalisation": [*(system(m, "heq") for m in ("none", *METHODS)), rnnoise("heq")],
    "With each paper's own steps": [system(m, post) for post, own in PAPERS.items() for m in own],
    "The papers' variants": [
        *map(power, ("none", "gp-draw", "stsa", "super-gaussian")),
        *(system(m, post) for post in ("mvn,deltas", "mvn,arma:3,deltas") for m in ("none", "mse")),
        *map(detector, ("linear", "linear-highpass", "endpoints")),
        ORACLE,
    ],
    "Trackers that need no lead-in": [
        system("gamma", "cms", "--noise=quietest"),
        *(
            system(m, post, "--noise-start=quietest")
            for m in ("mfcc-mmse", "lsa")
            for post in ("cms", "heq")
        ),
    ],
    "Mappings, trained on set A's noises": [
        mapped(kind, then) for then in ("", "cms", "heq") for kind in MAPPINGS
    ],
    "Yu's system, tuned": [
        *(yu(preset, post) for post in (YU, "mvn,deltas") for preset in ("yu2008", "yu2008-tuned")),
        *(mapped("splice", then) for then in ("cms", "mvn")),
    ],
    "The same as it was tuned: with a recogniser trained on plain features": [
        yu(preset, YU)._replace(training_command=system("none", YU).command)
        for preset in ("yu2008", "yu2008-tuned")
    ],
    "Multi-condition training": [s._replace(training="multi") for s in HEADLINE],
    "Without retraining: a recogniser trained on plain features": [
        system(method, "cms")._replace(training_command=BASELINE.command)
        for method in ("learned", "mfcc-mmse", "lsa", "gamma", "mse")
    ],
}
RESEEDED = [s._replace(seed=seed) for s in HEADLINE for seed in SEEDS]
EVERYTHING = list(dict.fromkeys([*RESEEDED, *(s for group in GROUPS.values() for s in group)]))
QUICK = [
    *(system(m, "cms") for m in ("none", "mfcc-mmse", "lsa", "learned")),
    system("none", "heq"),
]


class Claim(NamedTuple):
    paper: str
    text: str
    first: System
    second: System
    tie: bool = False  # If false, the first is claimed to be better.


def _jensen(text: str, first: str, second: str, *, tie: bool = False) -> Claim:
    return Claim("Jensen", text, system(first, JENSEN), system(second, JENSEN), tie)


CLAIMS = [
    _jensen("`gp-draw` beats no suppression", "gp-draw", "none"),
    _jensen("`gamma` and `gp-draw` tie", "gamma", "gp-draw", tie=True),
    _jensen("`stsa` and `gp-draw` tie", "stsa", "gp-draw", tie=True),
    _jensen("`super-gaussian` beats `stsa`", "super-gaussian", "stsa"),
    *(
        Claim("Jensen", f"Power compression helps {name}", power(m), system(m, JENSEN))
        for m, name in (("none", "plain features"), ("gp-draw", "`gp-draw`"), ("stsa", "`stsa`"))
    ),
    *(
        Claim("Yu", f"`mfcc-mmse` beats {name}", system("mfcc-mmse", YU), system(m, YU))
        for m, name in (("none", "no suppression"), ("lsa", "`lsa`"), ("mel-lsa", "`mel-lsa`"))
    ),
    *(
        Claim("Hung", f"`mse` beats {name}", system("mse", "alone"), system(m, "alone"))
        for m, name in (
            ("none", "plain features"),
            ("lsa", "`lsa`"),
            ("wiener", "`wiener`"),
            ("berouti", "`berouti`"),
        )
    ),
    *(
        Claim("Hung", f"`mse` adds to {name}", system("mse", post), system("none", post))
        for post, name in ((HUNG, "`heq`"), ("mvn,deltas", "`mvn`"), ("mvn,arma:3,deltas", "MVA"))
    ),
    Claim("Hung", "`heq` beats MVA", system("none", HUNG), system("none", "mvn,arma:3,deltas")),
    Claim("Hung", "`heq` is better without `lsa`", system("none", HUNG), system("lsa", HUNG)),
    Claim("Hung", "The oracle beats his detector", ORACLE, system("mse", "alone")),
    *(
        Claim("Hung", f"His detector beats `{name}`", system("mse", "alone"), detector(name))
        for name in ("linear", "linear-highpass", "endpoints")
    ),
    *(
        Claim(
            "Yu, second",
            f"Tuning helps, with `{name}`",
            yu("yu2008-tuned", post),
            yu("yu2008", post),
        )
        for post, name in ((YU, "cms"), ("mvn,deltas", "mvn"))
    ),
    Claim("Suzuki", "`joint-lda` beats NMN-SPLICE", mapped("joint-lda"), mapped(PRINTED_NMN)),
    Claim("Suzuki", "NMN-SPLICE beats `splice`", mapped(PRINTED_NMN), mapped("splice")),
    Claim("Suzuki", "`joint-lda` beats `vts`", mapped("joint-lda"), mapped("vts")),
    Claim("Suzuki", "`vts` and `splice` tie", mapped("vts"), mapped("splice"), tie=True),
]
