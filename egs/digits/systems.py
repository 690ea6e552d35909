"""The front ends on the results pages."""

from frontend._options.methods import METHODS

from experiment import AFE, ETSI, MFCC, System

POSTS = {"alone": "deltas", "cms": "cms,deltas", "heq": "deltas,heq"}
JENSEN, YU, HUNG = "cms,arma:2,deltas", "cms,agn,deltas", "heq,deltas"
# Each paper's post steps, and the methods that it compares.
PAPERS = {
    JENSEN: ("none", "gp-draw", "gp-exact", "gamma", "stsa", "super-gaussian"),
    YU: ("none", "mfcc-mmse", "mel-lsa", "lsa"),
    HUNG: ("none", "mse", "lsa", "wiener", "tsnr", "hrnr", "boll", "berouti", "kamath"),
}
SEEDS = (0, 1, 2)
# Yu and Hung compare with these as their own authors published them.
_DECISION_DIRECTED = ("lsa", "mel-lsa", "wiener", "tsnr", "hrnr")


def system(method: str, post: str, *options: str) -> System:
    """`post` is a key of POSTS, or the steps themselves."""
    flags = {"none": [], "learned": ["--preset=robust"], "learned2": ["--preset=robust2"]}.get(
        method, [f"--suppress={method}"]
    )
    flags += options
    flags += ["--use-energy=true"] * (post == YU) + [f"--post={POSTS.get(post, post)}"]
    if post == JENSEN:
        return System(f"ETSI, `{' '.join(flags)}`", f"{ETSI} --c0=false {' '.join(flags)}")
    return System(f"`{' '.join(flags)}`", f"{MFCC} {' '.join(flags)}")


def published(method: str, post: str, *options: str) -> System:
    feedback = ["--prior-feedback=amplitude"] * (method in _DECISION_DIRECTED)
    return system(method, post, *feedback, *options)


def reseeded(original: System) -> list[System]:
    return [original._replace(seed=seed) for seed in SEEDS]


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
MAPPINGS = ("splice", "nmn-splice", PRINTED_NMN, "joint", "joint-lda", "vts")
ORACLE = System(
    "`--suppress=mse --post=deltas`, with the clean audio's decisions",
    f'{MFCC} --suppress=mse --write-vad="$2.vad" "$3" ark:/dev/null && '
    f'{MFCC} --suppress=mse --mse-vad="$2.vad" --post=deltas "$1" "$2"',
)
ADVANCED = System("ETSI's AFE", f"{AFE} --drop-frames")
ADVANCED_UNDROPPED = System("ETSI's AFE, dropping no frames", AFE)
BASELINE = system("none", "cms")
HEADLINE = [
    system(method, post)
    for post in ("cms", "heq")
    for method in ("none", "mfcc-mmse", "lsa", "learned")
]
AVERAGED = [
    *HEADLINE,
    *(system("none", "cms", f"--preset={name}") for name in ("robust2", "gentle", "live")),
    system("none", "cms", "--preset=voice", "--keep-noise=0"),
    ADVANCED,
    ADVANCED_UNDROPPED,
]

GROUPS = {
    "Each method alone": [*(system(m, "alone") for m in ("none", *METHODS)), rnnoise("alone")],
    "With mean subtraction": [*(system(m, "cms") for m in ("none", *METHODS)), rnnoise("cms")],
    "With equalisation": [*(system(m, "heq") for m in ("none", *METHODS)), rnnoise("heq")],
    "With each paper's own steps": [
        published(m, post) for post, own in PAPERS.items() for m in own
    ],
    "ETSI's advanced front end": [ADVANCED, ADVANCED_UNDROPPED],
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
# Hung's sweeps: by option, the system at each value.
SWEEPS = {
    option: {
        value: system("mse", "alone", *[f"{option}={value}"] * (value != default))
        for value in values
    }
    for option, default, values in (
        ("--mse-exponent", 0.5, (0, 0.25, 0.5, 0.75, 1)),
        ("--mse-filter-pole", 0.7, (0, 0.3, 0.5, 0.7, 0.9)),
    )
}
# Options that the papers leave open, each with the default that it is tried against.
CHOICES = [
    (system(method, post, option)._replace(part="tune"), system(method, post)._replace(part="tune"))
    for method, option, posts in (
        ("mfcc-mmse", "--mmse-prior-floor-db=-10", ("cms", "heq", YU)),
        ("mse", "--mse-settled-filter", ("alone", HUNG)),
        ("mse", "--mse-frame-weight", ("alone", HUNG)),
    )
    for post in posts
]
QUICK = [
    *(system(m, "cms") for m in ("none", "mfcc-mmse", "lsa", "learned")),
    system("none", "heq"),
]
