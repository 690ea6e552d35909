"""train-map, the model file, and --post=map."""

import io
import json
import os
import pickle
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Extractor, FrontendError, read_htk, write_features
from frontend._models.mapping import model_file
from frontend._plan.post.mapping import piecewise_linear
from frontend._plan.post.running import Steps
from frontend._plan.post.vts import Vts
from frontend._train.mapping import fitting
from frontend._train.mapping.spool import Spool

from reference import mappings as twins
from reference import trackers
from reference.analysis import analyse
from support import (
    DATA,
    FRONTEND,
    clean_speech,
    frontend,
    load,
    noisy_speech,
    run,
    stream_in_pieces,
    write_waves,
)

ANALYSIS = {"sample_frequency": 8000, "use_energy": False}
FLAGS = ["--sample-frequency=8000", "--use-energy=false"]
CLEAN, NOISY = clean_speech(2.0, 8000, 99), noisy_speech(2.0, 8000, 99)


def write_pairs(count=12):
    tables = []
    for name, speech in (("clean", clean_speech), ("noisy", noisy_speech)):
        os.mkdir(name)
        os.chdir(name)
        write_waves({f"u{seed}": speech(3.0, 8000, seed) for seed in range(count)}, 8000)
        os.chdir("..")
        Path(f"{name}.scp").write_text("".join(f"u{i} {name}/u{i}.wav\n" for i in range(count)))
        tables.append(f"scp:{name}.scp")
    return tables


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("models"))
        tables = write_pairs()
        for kind in model_file.KINDS:
            sides = tables[:1] if kind == "vts" else tables
            tracker = ["--noise=mcra"] * (kind == "joint-lda")
            frontend(
                "train-map", f"--kind={kind}", "--components=16", *tracker, *FLAGS, *sides, kind
            )
        return {kind: Path(kind).resolve() for kind in model_file.KINDS}


def mapped(path, then="", **options):
    return Extractor(**{**ANALYSIS, **options}, post=f"deltas,map:{path}{then}")


def train_on(rows, kind, components, **options):
    training = fitting.Training(kind, components, 1.0, True, 0)._replace(**options)
    with tempfile.TemporaryFile() as file:
        spool = Spool(file)
        spool.append(np.float32(rows))
        mixture, arrays = fitting.fit(spool, 3, training)
    return model_file.Model(kind, {}, {}, mixture, arrays)


@pytest.mark.parametrize(
    ("kind", "add_noise_back"),
    [
        ("splice", True),
        ("nmn-splice", True),
        ("nmn-splice", False),
        ("joint-lda", True),
    ],
)
def test_a_known_piecewise_linear_distortion_is_recovered(kind, add_noise_back):
    rng = np.random.default_rng(1)
    region = rng.integers(3, size=24000)
    seen = 12 * np.eye(3)[region] + rng.standard_normal((len(region), 3))
    slopes, offsets = np.eye(3) + 0.3 * rng.standard_normal((3, 3, 3)), rng.standard_normal((3, 3))
    x = np.einsum("ti,tij->tj", seen, slopes[region]) + offsets[region]
    noise = 5 * rng.standard_normal(seen.shape)
    inputs = seen if kind == "splice" else np.c_[seen + noise, noise]
    if kind == "nmn-splice" and add_noise_back:
        x += noise
    model = train_on(np.c_[x, inputs][:20000], kind, 12, add_noise_back=add_noise_back)
    error = Steps([piecewise_linear(model)]).run(np.float32(inputs[20000:])) - x[20000:]
    one_line = np.c_[np.ones(len(x)), inputs]
    assert (one_line @ np.linalg.lstsq(one_line, x, rcond=None)[0] - x).std() > 0.2
    assert np.sqrt(np.mean(error**2)) < 0.05


def test_vts_undoes_a_known_noise():
    # Log bands at three levels. The noise buries the lowest, and lifts the middle one by ln 2.
    rng = np.random.default_rng(1)
    x = rng.choice([0.0, 6, 12], (9000, 1)) + 0.05 * rng.standard_normal((9000, 1))
    x = np.c_[x, 0.05 * rng.standard_normal((9000, 2))]
    model = train_on(x[:8000], "vts", 12)._replace(
        arrays={"cepstra": np.eye(1), "exponent": np.array(1)}
    )
    y = np.c_[np.logaddexp(x[8000:, 0], 6 + 0.05 * rng.standard_normal(1000)), x[8000:, 1:]]
    assert np.abs(y - x[8000:])[:, 0].mean() > 2
    assert np.abs(Vts(model)(np.float32(y)) - x[8000:])[:, 0].mean() < 0.1


def noise_features(samples, tracker):
    """Kaldi's MFCCs of the tracker's estimate, with deltas."""
    spectra = analyse(samples, 8000)
    logs = np.log(trackers.track(spectra.power, tracker) @ spectra.weights.T)
    write_features("ark:n.ark", {"n": logs @ Extractor(**ANALYSIS)._pipeline.analysis.transform.T})
    frontend("enhance-feats", "--post=deltas", "ark:n.ark", "ark:deltas.ark")
    return load("deltas.ark")["n"]


@pytest.mark.parametrize("kind", model_file.KINDS)
def test_applying_agrees_with_the_twin(models, kind):
    with np.load(models[kind]) as file:
        arrays = {name: array.astype(np.float64) for name, array in file.items()}
        tracker = json.loads(file["header"].tobytes())["noise"].get("noise")
    y = Extractor(**ANALYSIS, dither=0, post="deltas")(NOISY).astype(np.float64)
    if kind == "vts":
        expected = twins.vts(arrays, y)
    else:
        expected = twins.piecewise_linear(
            arrays, np.c_[y, noise_features(NOISY, tracker)] if tracker else y
        )
    assert_allclose(mapped(models[kind], dither=0)(NOISY), expected, atol=5e-3)


@pytest.mark.parametrize("kind", model_file.KINDS)
def test_it_lowers_the_error_on_new_speech(models, kind):
    plain = Extractor(**ANALYSIS, post="deltas")
    before, after = (
        np.square(e(NOISY) - plain(CLEAN)).mean() for e in (plain, mapped(models[kind]))
    )
    assert after < 0.6 * before


@pytest.mark.parametrize("kind", model_file.KINDS)
def test_streams_pickles_and_any_length(models, kind):
    extractor = pickle.loads(pickle.dumps(mapped(models[kind], ",arma")))
    assert extractor.dimension == 39
    for samples in (NOISY[:0], NOISY[:200], NOISY[:700], np.r_[np.zeros(900, np.int16), NOISY]):
        whole = extractor(samples)
        assert len(whole) == len(Extractor(**ANALYSIS)(samples))
        assert np.isfinite(whole).all()
        assert_array_equal(stream_in_pieces(extractor, samples, 0, 300), whole, strict=True)
    assert extractor.delay == {"splice": 6, "joint-lda": 13}.get(kind, extractor.delay)


def test_commands_and_shims_apply_it(models):
    waves = write_waves({"u": NOISY}, 8000)
    shutil.copy(models["joint-lda"], "model")
    frontend("shims", "bin", "--post=deltas,map:model,heq", "--noise=mcra")
    run(["../bin/compute-mfcc-feats", *FLAGS, "scp:echo u ../u.wav |", "ark:../f.ark"], cwd="bin")
    assert_array_equal(load("f.ark")["u"], mapped("model", ",heq")(NOISY, key="u"))
    assert b"--noise=mcra" in frontend("info", "model").stdout

    frontend("compute-mfcc-feats", *FLAGS, waves, "ark:plain.ark")
    for kind in ("splice", "vts"):
        frontend("enhance-feats", f"--post=deltas,map:{models[kind]}", "ark:plain.ark", "ark:f.ark")
        assert_array_equal(load("f.ark")["u"], mapped(models[kind])(NOISY, key="u"))
    for options, cause in (
        (["--post=deltas,map:model"], "need the audio"),
        ([f"--post=map:{models['splice']}"], "maps 39 columns, but would get 13"),
        ([f"--post=deltas,map:{models['splice']}", "--num-mel-bins=30"], "--num-mel-bins=23"),
    ):
        assert (
            cause
            in frontend("enhance-feats", *options, "ark:plain.ark", "ark:-", status=255).stderr
        )


def test_under_htk_and_etsi():
    options = ["--kind=joint-lda", "--components=4", "--sample-frequency=8000", *write_pairs(4)]
    Path("h.conf").write_text(
        "SOURCEFORMAT = WAV TARGETKIND = MFCC_0_D_A TARGETRATE = 100000 WINDOWSIZE = 250000"
    )
    frontend("train-map", "--htk-config=h.conf", *options, "htk.map")
    frontend("train-map", "--analysis=etsi", "--c0=false", *options, "etsi.map")
    write_waves({"u": NOISY}, 8000)
    Path("u.raw").write_bytes(NOISY.tobytes())
    frontend("HCopy", "-C", "h.conf", "--post=deltas,map:htk.map", "u.wav", "a")
    frontend(
        "FrontEnd", "u.raw", "b", "-F", "RAW", "-fs", "8", "-noc0", "--post=deltas,map:etsi.map"
    )
    plain = {
        "a": Extractor.from_htk_config("h.conf", sample_frequency=8000),
        "b": Extractor("etsi", sample_frequency=8000, c0=False, post="deltas"),
    }
    for path, extractor in plain.items():
        clean = extractor(CLEAN)
        assert (
            np.square(read_htk(path).features - clean).mean()
            < np.square(extractor(NOISY) - clean).mean()
        )
    assert (
        "--analysis=etsi"
        in frontend("HCopy", "-C", "h.conf", "--post=map:etsi.map", "u.wav", "c", status=227).stderr
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            {"num_mel_bins": 24},
            "trained with num_mel_bins=23, but here there is num_mel_bins=24",
        ),
        ({"sample_frequency": 16000}, "sample_frequency=8000"),
        ({"suppress": "lsa"}, "suppress='none'"),
        ({"noise": "spp"}, "noise='mcra'"),
        ({"post": "cms,deltas,map:{}"}, "use post='deltas,map"),
        ({"post": "map:{}"}, "use post='deltas,map"),
        ({"post": "deltas,map:missing"}, "missing"),
    ],
)
def test_other_settings_are_refused(models, options, cause):
    post = options.get("post", "deltas,map:{}").format(models["joint-lda"])
    with pytest.raises(FrontendError, match=cause):
        Extractor(**{**ANALYSIS, **options, "post": post})


class Trap:
    def __reduce__(self):
        return os.mkdir, ("sprung",)


def test_damaged_newer_and_pickled_files_are_refused(models):
    whole = models["splice"].read_bytes()
    with np.load(models["splice"]) as file:
        arrays = dict(file)

    def with_arrays(**changes):
        np.savez(archive := io.BytesIO(), **arrays | changes)
        return archive.getvalue()

    newer = json.dumps(json.loads(arrays["header"].tobytes()) | {"version": 99}).encode()
    for number, (data, cause) in enumerate(
        [
            (b"", "not a mapping model"),
            (whole[:-100], "damaged"),
            (whole[:9000] + bytes([whole[9000] ^ 1]) + whole[9001:], "damaged"),
            (with_arrays(means=arrays["means"][:5]), "do not fit"),
            (with_arrays(means=np.array([Trap()])), "damaged"),
            (with_arrays(header=np.frombuffer(newer, np.uint8)), "version is 99.*upgrade"),
        ]
    ):
        Path(f"m{number}").write_bytes(data)
        with pytest.raises(FrontendError, match=f"m{number}.*{cause}"):
            mapped(f"m{number}")
    assert not Path("sprung").exists()


@pytest.mark.parametrize("kind", ["splice", "nmn-splice", "joint-lda", "vts"])
def test_format_version_1_still_opens(kind):
    folder = DATA / "models" / "v1"
    frontend(
        "compute-mfcc-feats",
        "--dither=0",
        "--num-ceps=3",
        "--use-energy=false",
        f"--post=deltas,map:{folder / kind}.npz",
        f"scp:echo {kind} {DATA}/kaldi/speech.wav |",
        "ark:f.ark",
    )
    assert_allclose(load("f.ark")[kind], load(folder / "expected.ark")[kind], atol=1e-2)


def test_training_is_repeatable_and_reports_bad_data_by_key():
    tables = write_pairs(4)
    train = ["train-map", "--kind=splice", "--components=4", *FLAGS]
    for name, seed in (("a", 0), ("b", 0), ("c", 1)):
        run([*FRONTEND, *train, f"--seed={seed}", *tables, name])
    assert Path("a").read_bytes() == Path("b").read_bytes() != Path("c").read_bytes()

    def refusal(*arguments):
        return frontend(*train, *arguments, "m", status=255).stderr

    assert "too little data: 1192 frames, where --components=500" in refusal(
        "--components=500", *tables
    )
    assert "--noise has no effect" in refusal("--noise=spp", *tables)
    assert "needs both" in refusal(tables[0])
    Path("two.scp").write_text("".join(Path("noisy.scp").read_text().splitlines(True)[:2]))
    assert "only scp:clean.scp has 'u2', 'u3'" in refusal(tables[0], "scp:cat two.scp |")
    write_waves({"short": NOISY}, 8000)
    os.replace("short.wav", "noisy/u1.wav")
    assert "u1: unequal lengths, 24000 samples" in refusal(*tables)
    assert not Path("m").exists()
    assert "u1: skipped: unequal" in frontend(*train, "scp,p:clean.scp", tables[1], "m").stderr
