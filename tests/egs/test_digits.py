"""The digit task from end to end, on generated words and noises."""

import re
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from frontend import write_features
from frontend._evaluate.words import word_errors

from common import synthetic
from common.likelihoods import States
from support import ROOT, load, run, to_int16, wav_bytes

NOISES = ("babble", "train", "airplane", "kitchen", "restaurant", "street", "construction", "rain")
# run.py, with two of its five quick front ends.
RUN = f"""
import sys
sys.path[0] = {str(ROOT / "egs/digits")!r}
import run
run.systems.QUICK = [run.systems.system(method, "cms") for method in ("none", "lsa")]
run.main()
"""


@pytest.fixture
def task():
    rng = np.random.default_rng(0)
    for folder in ("digits/recordings", "noise"):
        Path(folder).mkdir(parents=True)
    for take in (*range(5), 10, *range(15, 27)):
        for digit in range(10):
            wav = wav_bytes(to_int16(synthetic.word(digit, 8000, rng)), 8000)
            Path(f"digits/recordings/{digit}_robot_{take}.wav").write_bytes(wav)
    for seed, name in enumerate(NOISES):
        samples = to_int16(1000 * synthetic.noise(100000, seed, slope=seed / 8))
        Path(f"noise/{name}.wav").write_bytes(wav_bytes(samples, 8000))
    return lambda *options, **more: run(
        [sys.executable, "-c", RUN, "digits", "noise", "work", *options], **more
    )


def test_suppression_helps_and_a_second_run_resumes(kaldi, kaldi_bin, task):
    table = task("--quick").stdout.decode()
    rows = re.findall(r"\| `(.*?)` \| ([\d.-]+) \(.*?\) \| ([\d.]+) ", table)
    noisy = {flags: float(mean) for flags, mean, _ in rows}
    assert min(float(clean) for *_, clean in rows) > 95
    assert noisy["--suppress=lsa --post=cms,deltas"] > noisy["--post=cms,deltas"] + 5
    assert "Speech-shaped noise" in Path("work/tables.md").read_text()

    for model in Path("work/models").glob("*/model"):
        features = np.float32(np.random.default_rng(0).standard_normal((50, 39)))
        write_features("ark:f.ark", {"u": features})
        kaldi("gmm-compute-likes", model, "ark:f.ark", "ark:likes.ark")
        ours = States(model.with_suffix(".txt").read_text()).log_likelihoods(features)
        np.testing.assert_allclose(ours, load("likes.ark")["u"], rtol=1e-4)
        model.write_text("spoiled, so that any new decoding would fail")
    assert task("--quick").stdout.decode() == table

    own = f'{kaldi_bin}/compute-mfcc-feats --sample-frequency=8000 "$1" ark:- | '
    own += f'{kaldi_bin}/add-deltas ark:- "$2"'
    assert b"add-deltas" in task("--quick", "--front-end", own).stdout
    assert "status 1" in task("--quick", "--front-end=false", status=1).stderr
    assert "other data or settings" in task(status=1).stderr


@pytest.mark.parametrize(
    ("interval", "by_run", "better", "tie"),
    [
        ((0.2, 1.5), [0.1, 1, 1.9], "Held", "Held"),
        ((0.2, 1.5), [-0.5, 1, 2.5], "Not shown", "Not shown"),
        ((-5, -3), [-6, -4, -2.5], "Reversed", "Refuted"),
    ],
)
def test_a_verdict_needs_the_interval_and_every_run(monkeypatch, interval, by_run, better, tie):
    monkeypatch.syspath_prepend(ROOT / "egs" / "digits")
    claims = import_module("claims")
    comparison = claims.Comparison(0, 0, claims.Estimate(0, np.repeat(interval, 50)), by_run)
    assert (comparison.verdict(tie=False), comparison.verdict(tie=True)) == (better, tie)


def test_word_errors_agree_with_compute_wer(kaldi):
    rng = np.random.default_rng(0)
    pairs = [[" ".join(rng.choice(list("abc"), rng.integers(8))) for _ in "rh"] for _ in range(200)]
    for side, name in enumerate(("ref", "hyp")):
        Path(name).write_text("".join(f"u{i} {pair[side]}\n" for i, pair in enumerate(pairs)))
    output = kaldi("compute-wer", "--text", "ark:ref", "ark:hyp").stdout.decode()
    assert f"[ {sum(word_errors(*pair) for pair in pairs)} /" in output
