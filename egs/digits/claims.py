"""What the papers claim, as pairs of front ends, and the verdict on each."""

from collections.abc import Mapping
from typing import NamedTuple

from experiment import System
from scores import Estimate, Scores
from systems import (
    ADVANCED,
    HUNG,
    JENSEN,
    ORACLE,
    PRINTED_NMN,
    SWEEPS,
    YU,
    detector,
    mapped,
    power,
    published,
    reseeded,
    system,
    yu,
)

TIE = 2.0  # Points.


class Comparison(NamedTuple):
    """Of means over the training runs."""

    first: float
    second: float
    difference: Estimate
    by_run: list[float]

    def verdict(self, *, tie: bool) -> str:
        bounds = (*self.difference.interval, *self.by_run)
        if tie:
            if max(map(abs, bounds)) < TIE:
                return "Held"
            return "Refuted" if min(bounds) > TIE or max(bounds) < -TIE else "Not shown"
        return "Held" if min(bounds) > 0 else "Reversed" if max(bounds) < 0 else "Not shown"


def compare(results: Mapping[System, Scores], first: System, second: System) -> Comparison | None:
    """None unless every run has a result."""
    if not all(run in results for side in (first, second) for run in reseeded(side)):
        return None
    ours, theirs = ([results[run].estimate() for run in reseeded(side)] for side in (first, second))
    differences = [a.minus(b) for a, b in zip(ours, theirs, strict=True)]
    means = (Estimate.mean(side).value for side in (ours, theirs))
    return Comparison(
        next(means), next(means), Estimate.mean(differences), [d.value for d in differences]
    )


class Claim(NamedTuple):
    paper: str
    text: str
    first: System
    second: System
    tie: bool = False  # If false, the first is claimed to be better.


def _jensen(text: str, first: str, second: str, *, tie: bool = False) -> Claim:
    return Claim("Jensen", text, system(first, JENSEN), system(second, JENSEN), tie)


def _multi(method: str, post: str) -> System:
    return system(method, post)._replace(training="multi")


CLAIMS = [
    _jensen("`gp-draw` beats no suppression", "gp-draw", "none"),
    _jensen("`gamma` and `gp-draw` tie", "gamma", "gp-draw", tie=True),
    _jensen("`stsa` and `gp-draw` tie", "stsa", "gp-draw", tie=True),
    _jensen("`super-gaussian` beats `stsa`", "super-gaussian", "stsa"),
    *(
        Claim("Jensen", f"Power compression helps {name}", power(m), system(m, JENSEN))
        for m, name in (("none", "plain features"), ("gp-draw", "`gp-draw`"), ("stsa", "`stsa`"))
    ),
    Claim("Jensen", "ETSI's AFE beats `gp-draw`", ADVANCED, system("gp-draw", JENSEN)),
    *(
        Claim("Yu", f"`mfcc-mmse` beats {name}", system("mfcc-mmse", YU), published(m, YU))
        for m, name in (("none", "no suppression"), ("lsa", "`lsa`"), ("mel-lsa", "`mel-lsa`"))
    ),
    Claim(
        "Yu", "Under a high mismatch, the AFE beats `mfcc-mmse`", ADVANCED, system("mfcc-mmse", YU)
    ),
    Claim(
        "Yu",
        "Trained in noise, `mfcc-mmse` and the AFE tie",
        _multi("mfcc-mmse", YU),
        ADVANCED._replace(training="multi"),
        tie=True,
    ),
    *(
        Claim("Hung", f"`mse` beats {name}", system("mse", "alone"), published(m, "alone"))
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
    Claim("Hung", "`heq` is better without `lsa`", system("none", HUNG), published("lsa", HUNG)),
    Claim(
        "Hung",
        "The same, with the floor of `lsa` at -25 dB",
        system("none", HUNG),
        published("lsa", HUNG, "--prior-floor-db=-25"),
    ),
    Claim("Hung", "The oracle beats his detector", ORACLE, system("mse", "alone")),
    *(
        Claim("Hung", f"His detector beats `{name}`", system("mse", "alone"), detector(name))
        for name in ("linear", "linear-highpass", "endpoints")
    ),
    Claim("Hung", "Amplifying speech helps", system("mse", "alone"), SWEEPS["--mse-exponent"][0]),
    Claim("Hung", "His filter helps", system("mse", "alone"), SWEEPS["--mse-filter-pole"][0]),
    Claim("Hung", "Trained in noise, `mse` helps", _multi("mse", "alone"), _multi("none", "alone")),
    Claim(
        "Hung",
        "Trained in noise, `mvn` is better without `mse`",
        _multi("none", "mvn,deltas"),
        _multi("mse", "mvn,deltas"),
    ),
    Claim(
        "Yu, second",
        "Smoothing the gain helps, at a weight of 0.5",
        system("mfcc-mmse", YU, "--mmse-gain-weight=0.5"),
        system("mfcc-mmse", YU),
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
    Claim(
        "Yu, second",
        "Trained in noise, `mfcc-mmse` beats the AFE",
        _multi("mfcc-mmse", YU),
        ADVANCED._replace(training="multi"),
    ),
    Claim("Suzuki", "`joint-lda` beats NMN-SPLICE", mapped("joint-lda"), mapped(PRINTED_NMN)),
    Claim("Suzuki", "`joint-lda` beats `joint`", mapped("joint-lda"), mapped("joint")),
    Claim(
        "Suzuki",
        "Without LDA, `joint` and `splice` tie",
        mapped("joint"),
        mapped("splice"),
        tie=True,
    ),
    Claim("Suzuki", "NMN-SPLICE beats `splice`", mapped(PRINTED_NMN), mapped("splice")),
    Claim("Suzuki", "`joint-lda` beats `vts`", mapped("joint-lda"), mapped("vts")),
    Claim("Suzuki", "`vts` and `splice` tie", mapped("vts"), mapped("splice"), tie=True),
]
