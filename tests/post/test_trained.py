"""Stored statistics, splicing and a matrix: the steps that a trained Kaldi system ships with."""

import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Extractor, FrontendError, read_htk, write_features
from frontend._formats.kaldi.objects import encode_array

from support import frontend, load, noisy_speech, run, stream_in_pieces, write_waves

SAMPLES = noisy_speech()
PLAIN = Extractor()(SAMPLES)
LDA = np.float32(np.random.default_rng(0).standard_normal((7, 66)))
POST = "cmvn:stats,splice:2,transform:lda"


def save(name, matrix):
    Path(name).write_bytes(b"".join(encode_array(np.asarray(matrix), text=False)))


@pytest.fixture(autouse=True)
def files(in_scratch_folder):
    rows = PLAIN.astype(float)
    save("stats", [[*rows.sum(axis=0), len(rows)], [*np.square(rows).sum(axis=0), 0]])
    save("lda", LDA)


def test_they_match_their_definitions_for_any_chunking():
    rows = PLAIN.astype(float)
    padded = np.pad((rows - rows.mean(axis=0)) / rows.std(axis=0), ((2, 2), (0, 0)), "edge")
    spliced = np.hstack([padded[shift:][: len(rows)] for shift in range(5)])
    extractor = Extractor(post=POST)
    assert_allclose(extractor(SAMPLES), spliced @ LDA[:, :-1].T + LDA[:, -1], atol=1e-4)
    assert_array_equal(stream_in_pieces(extractor, SAMPLES, 0, 300), extractor(SAMPLES))
    assert (extractor.dimension, extractor.delay) == (7, 2)
    assert extractor(SAMPLES[:399]).shape == (0, 7)
    assert_allclose(Extractor(post="cms:stats")(SAMPLES), rows - rows.mean(axis=0), atol=1e-4)


@pytest.mark.parametrize("binary", ["true", "false"])
def test_they_agree_with_kaldis_programs(kaldi, command, binary):
    write_features("ark:in", {"long": PLAIN, "two": PLAIN[40:42], "one": PLAIN[60:61]})
    kaldi("compute-cmvn-stats", f"--binary={binary}", "ark:in", "stats")
    for name, columns in (("linear", 13), ("affine", 14)):
        save("matrix", LDA[:, :columns])
        kaldi("copy-matrix", f"--binary={binary}", "matrix", name)
    for post, program in {
        "cms:stats": "apply-cmvn stats",
        "cmvn:stats": "apply-cmvn --norm-vars stats",
        "splice": "splice-feats",
        "splice:1": "splice-feats --left-context=1 --right-context=1",
        "transform:linear": "transform-feats linear",
        "transform:affine": "transform-feats affine",
    }.items():
        kaldi(*program.split(), "ark:in", "ark:theirs")
        command(f"enhance-feats --post={post} ark:in ark:ours")
        for key, theirs in load("theirs").items():
            assert_allclose(load("ours")[key], theirs, atol=1e-4, rtol=0, err_msg=post)


@pytest.mark.parametrize(
    ("post", "matrix", "cause"),
    [
        ("transform:lda", None, "lda is for features of 65 or 66 columns, but these have 13"),
        ("deltas,cms:stats", None, "stats is for features of 13 columns, but these have 39"),
        ("cmvn:lda", None, "not from compute-cmvn-stats"),
        ("cmvn:bad", np.ones((1, 14)), "not from compute-cmvn-stats"),
        ("cms:bad", np.zeros((2, 14)), "statistics of 0 frames"),
        ("transform:bad", np.full((2, 13), np.nan), "no NaN"),
        ("transform:bad", np.ones(13), "must hold a matrix"),
        ("cms:archive", None, "archive must hold one matrix, with no key"),
        ("cmvn:missing", None, "there is no file 'missing'"),
        ("cmvn", None, "has no step 'cmvn'"),
        ("splice,agn", None, "needs an energy or C0 column"),
    ],
)
def test_a_file_that_does_not_fit_is_named(post, matrix, cause):
    write_features("ark:archive", {"speaker": np.ones((2, 14))})
    if matrix is not None:
        save("bad", matrix)
    with pytest.raises(FrontendError, match=cause):
        Extractor(post=post)


def test_shims_find_the_files_from_any_folder(command):
    write_waves({"u": SAMPLES})
    command(f"shims --post={POST},deltas bin")
    command("shims --post=splice:1 other")
    os.mkdir("job")
    Path("job/wav.scp").write_text("u ../u.wav\n")
    run(["../bin/compute-mfcc-feats", "scp:wav.scp", "ark:out"], cwd="job")
    assert_array_equal(load("job/out")["u"], Extractor(post=POST)(SAMPLES, key="u"))
    run(["other/FrontEnd", "-F", "WAV", "u.wav", "u.htk"])
    assert read_htk("u.htk").kind == "USER"


def test_the_files_count_as_inputs(command):
    waves = write_waves({"u": SAMPLES})
    for name in ("stats", "lda"):
        assert "both read and written" in command(f"export --post={POST} {name}", 255)
    frontend("extract", f"--post={POST}", waves, "out")
    save("lda", 2 * LDA)
    assert "lda" in frontend("extract", f"--post={POST}", waves, "out", status=255).stderr
