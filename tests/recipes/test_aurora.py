"""The Aurora recipes, on generated trees with the corpora's layout and formats."""

import shutil
import sys
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Extractor, FrontendError, read_features, read_htk

from aurora import features, recordings
from common import synthetic
from support import ROOT, frontend, load, run, to_int16

SNRS = {"train": (20, 15, 10, 5), "test": (20, 15, 10, 5, 0, -5)}
SETS = {"train": 4, "testa": 4, "testb": 4, "testc": 2}


def recipe(number, *arguments, **options):
    return run([sys.executable, ROOT / f"recipes/aurora{number}/run.py", *arguments], **options)


def conditions(name):
    snrs = SNRS[name.rstrip("abc")]
    return [
        c for k in range(1, SETS[name] + 1) for c in (f"clean{k}", *(f"N{k}_SNR{s}" for s in snrs))
    ]


def spoken(digits, seed):
    rng = np.random.default_rng(seed)
    words = [synthetic.word(int(digit), 8000, rng) for digit in digits]
    sound = np.concatenate([np.zeros(1600), *words, np.zeros(1600)])
    return to_int16(sound + 20 * rng.standard_normal(len(sound)))


def save(path, samples, order):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(samples.astype(order + "i2").tobytes())


@pytest.fixture(scope="module")
def aurora2(tmp_path_factory):
    """In lower case but for set B, and with a space in its name."""
    corpus = tmp_path_factory.mktemp("aurora 2")
    for seed in range(24):
        digits = f"{seed % 3 + 1}{seed // 3 % 3 + 1}"
        save(
            corpus / f"speechdata/train/clean/m{chr(97 + seed)}h_{digits}a.08",
            spoken(digits, seed),
            ">",
        )
    for name in SETS:
        for seed, condition in enumerate(conditions(name)):
            path = f"{name}/{condition}/MAH_132A.08"
            save(
                corpus / "speechdata" / (path.upper() if name == "testb" else path.lower()),
                spoken("132", seed),
                ">",
            )
    return corpus


def test_aurora2_loads_as_in_the_training_scripts_and_runs_to_the_table(aurora2, request):
    recipe(2, "prepare", aurora2, "out", "--suppress=mfcc-mmse")
    samples = spoken("132", conditions("testb").index("N2_SNR-5"))
    stored = Path("out/htk/Mfc08TS_setb/N2_SNR-5/MAH_132A.mfc")
    assert stored.read_bytes()[4:12] == (100000).to_bytes(4, "little") + b"\x38\x00\x46\x20"
    assert_array_equal(
        read_htk(stored).features,
        Extractor("etsi", sample_frequency=8000, suppress="mfcc-mmse")(samples),
    )
    assert len(list(Path("out/htk").glob("Mfc08*/**/*.mfc"))) == 24 + 20 + 70
    assert Path("out/htk/lists/testb_N2_SNR-5.list").read_text() == f"{stored.resolve()}\n"

    Path("train.conf").write_text(
        "NATURALREADORDER = TRUE\nTARGETKIND = MFCC_E_D_A\nDELTAWINDOW = 3\n"
    )
    frontend("HCopy", "-C", "train.conf", stored, "loaded.htk")
    assert read_htk("loaded.htk").features.shape[1] == 39

    folder = Path("out/kaldi/testb_N2_SNR-5")
    assert (folder / "text").read_text() == "MAH_132A one three two\n"
    extractor = Extractor(sample_frequency=8000, use_energy=False, suppress="mfcc-mmse")
    assert_array_equal(
        dict(read_features(f"scp:{folder}/feats.scp"))["MAH_132A"],
        extractor(samples, key="MAH_132A"),
    )

    request.getfixturevalue("kaldi_bin")  # The rest is skipped without Kaldi.
    overall = recipe(2, "recognise", "out").stdout.splitlines()[-1]
    assert overall == b"| 100.00 | 100.00 | 100.00 | 100.00 |"


def slopes(rows, width):
    padded = np.pad(rows, ((width, width), (0, 0)), "edge")
    offsets = np.arange(-width, width + 1)
    return sum(n * padded[width + n :][: len(rows)] for n in offsets) / (offsets @ offsets)


@pytest.mark.parametrize(
    ("preset", "post", "width", "kind", "etsi"),
    [
        ("jensen2015", "cms,arma:2", 2, "MFCC_E_D_A", {"c0": False, "use_power": True}),
        ("yu2008", "cms,agn", 3, "MFCC_E_D_A", {"c0": False}),
        ("hung2012", "heq", 3, "MFCC_0_D_A", {"log_energy": False}),
    ],
)
def test_a_papers_preset_gives_its_whole_system(aurora2, preset, post, width, kind, etsi):
    audio = aurora2 / "speechdata/train/clean/mah_11a.08"
    sets = {"one": [recordings.Recording(audio, audio.stem, "u", "one one", Path("u.mfc"))]}
    arguments = {"map": None, "byte_order": None, "htk_front_end": "FrontEnd"}
    features.prepare(sets, Path("out"), Namespace(enhancement=[f"--preset={preset}"], **arguments))
    shared = {"sample_frequency": 8000, "preset": preset, "post": post}
    kaldi = {"use_energy": "_E" in kind}
    if preset == "jensen2015":
        kaldi |= {"window_type": "hamming", "low_freq": 64, "cepstral_lifter": 0}
    for stored, extractor in (
        (read_htk("out/htk/u.mfc").features, Extractor("etsi", **etsi, **shared)),
        (load("out/kaldi/one/feats.ark")[audio.stem], Extractor(**kaldi, **shared)),
    ):
        statics = extractor(spoken("11", 0), key=audio.stem)
        deltas = slopes(statics, width)
        assert_allclose(stored, np.c_[statics, deltas, slopes(deltas, 2)], atol=1e-4)
    assert read_htk("out/htk/u.mfc").kind == kind
    assert (
        b"Comps:     39"
        in frontend(*["HList", "-C", "out/htk/config_load", "-t", "out/htk/u.mfc"]).stdout
    )
    assert Path("out/htk/lists/one.sp.mlf").read_text().split()[2:-1] == [
        "sil",
        "one",
        "sp",
        "one",
        "sil",
    ]


@pytest.mark.parametrize("coder", ["FrontEnd", "HCopy"])
def test_a_mapping_is_trained_on_the_corpus(coder):
    sets = {"train_clean": [], "train_multi": []}
    for seed in range(12):
        clean = spoken(f"{seed % 3}{seed // 3}", seed)
        noisy = to_int16(clean + 400 * np.random.default_rng(seed).standard_normal(len(clean)))
        for name, key, samples in zip(
            sets, (f"u{seed}", f"u{seed}-N1"), (clean, noisy), strict=True
        ):
            save(Path(f"{key}.08"), samples, ">")
            sets[name].append(recordings.Recording(Path(f"{key}.08"), key, "u", "", Path(key)))

    def errors(kind, *flags):
        options = {"byte_order": None, "htk_front_end": coder, "components": 4}
        features.prepare(sets, Path("out"), Namespace(enhancement=flags, map=kind, **options))
        htk = [read_htk(f"out/htk/{key}").features[:, :12] for key in ("u0", "u0-N1")]
        kaldi = [next(iter(load(f"out/kaldi/{name}/feats.ark").values()))[:, 1:13] for name in sets]
        return htk, kaldi

    for (clean, noisy), (_, mapped) in zip(errors(None), errors("joint-lda"), strict=True):
        assert np.std(mapped - clean) < 0.7 * np.std(noisy - clean)
    assert read_htk("out/htk/u0").kind == "MFCC_0_D_A"


def test_aurora2_names_what_is_missing():
    Path("corpus/train").mkdir(parents=True)
    assert "no folder clean" in recipe(2, "prepare", "corpus", "out", status=1).stderr


def write_score(path, accuracy, as_htk):
    hits = 10 * accuracy + 5
    text = f"%WER {100 - accuracy:.2f} [ {1000 - 10 * accuracy} / 1000, 5 ins, 0 del, 1 sub ]\n"
    if as_htk:
        text = (
            f"SENT: %Correct=1.00 [H=1, S=99, N=100]\nWORD: %Corr={hits / 10}, Acc={accuracy}.00 "
        )
        text += f"[H={hits}, D=0, S={1000 - hits}, I=5, N=1000]\n"
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def test_aurora2_weights_leave_out_clean_and_minus_five():
    for name, accuracy in (("testa", 80), ("testb", 70), ("testc", 40)):
        for condition in conditions(name):
            left_out = condition.startswith("clean") or condition.endswith("-5")
            write_score(
                f"results/{name.upper()}/{condition}.res",
                3 if left_out else accuracy,
                name != "testb",
            )
    assert b"| 80.00 | 70.00 | 40.00 | 68.00 |" in recipe(2, "table", "results").stdout
    Path("results/TESTC/N2_SNR0.res").unlink()
    assert "testc_N2_SNR0" in recipe(2, "table", "results", status=1).stderr


def test_aurora2_reads_the_discs_own_result_files():
    Path("results").mkdir()
    for training, gain in (("CLEAN", 0), ("multi", 10)):
        for name, accuracy in (("testa", 80), ("testb", 70), ("testc", 40)):
            blocks = []
            for condition in conditions(name):
                write_score("one", 3 if "clean" in condition else accuracy + gain, True)
                blocks += [f"Street(MIRS)   condition: {condition}\n{Path('one').read_text()}"]
            file = f"{training}_{name}.result"
            Path("results", file if gain else file.upper()).write_text("".join(blocks))
        output = recipe(2, "table", "results").stdout.decode()
        assert output.count("Overall") == 1 + bool(gain)
    clean, multi = output.split("## Multi-condition training")
    assert "| 80.00 | 70.00 | 40.00 | 68.00 |" in clean
    assert "| 90.00 | 80.00 | 50.00 | 78.00 |" in multi


@pytest.fixture(scope="module")
def aurora3(tmp_path_factory):
    corpus = tmp_path_factory.mktemp("aurora3")
    for language, order, extension in (("GERMAN", ">", "DE"), ("danish", "<", "da")):
        labels = ["#!MLF!#"]
        for seed in range(12):
            digits = f"{seed % 3}{seed // 3 % 3}"
            labels += [
                f'"*/v{seed}c1.lab"',
                "sil",
                *(("null", "fünf", "to")[int(d)] for d in digits),
                "sil",
                ".",
            ]
            for microphone in "01":
                save(
                    corpus / language / f"speech/V{seed}C1.{extension}{microphone}",
                    spoken(digits, seed),
                    order,
                )
        (corpus / language / "words.mlf").write_text("\r\n".join(labels), "utf-8")
        for experiment, microphones in (("WM", ("01", "01")), ("MM", "11"), ("HM", "01")):
            for part, used in zip(("TRAIN", "TEST"), microphones, strict=True):
                names = [
                    f"/old/disc/v{seed}c1.{extension}{m}\n" for seed in range(12) for m in used
                ]
                (corpus / language / f"{experiment}_{part}.LIST").write_text("".join(names))
    return corpus


def test_aurora3_finds_each_languages_byte_order(aurora3):
    recipe(3, "prepare", aurora3, "out", "--preset=yu2008", "--htk-front-end=HCopy")
    german, danish = (
        read_htk(f"out/{path}/V4C1.mfc")
        for path in ("german/htk/test_hm/de1", "danish/htk/test_hm/da1")
    )
    assert (german.kind, german.features.shape[1]) == ("MFCC_E_D_A", 39)
    assert_array_equal(german.features, danish.features)
    assert "v4c1-de1 fünf fünf\n" in Path("out/german/kaldi/train_wm/text").read_text("utf-8")
    assert len(dict(read_features("scp:out/danish/kaldi/train_wm/feats.scp"))) == 24


@pytest.mark.parametrize("drops", [True, False])
def test_the_advanced_front_end_serves_both_toolkits(aurora2, drops):
    audio = aurora2 / "speechdata/train/clean/mah_11a.08"
    sets = {"one": [recordings.Recording(audio, "u", "u", "one one", Path("u.mfc"))]}
    arguments = {"map": None, "byte_order": None, "htk_front_end": "AdvFrontEnd"}
    flags = [] if drops else ["--drop-frames=false"]
    features.prepare(sets, Path("out"), Namespace(enhancement=flags, **arguments))
    samples = spoken("11", 0)
    expected = Extractor("afe", sample_frequency=8000, derivatives=True, drop_frames=drops)(samples)
    assert (len(expected) < len(samples) // 80 - 14) == drops
    assert read_htk("out/htk/u.mfc").kind == "MFCC_E_D_A"
    assert_array_equal(read_htk("out/htk/u.mfc").features, expected)
    assert_array_equal(dict(read_features("scp:out/kaldi/one/feats.scp"))["u"], expected)
    with pytest.raises(FrontendError, match="its own derivatives"):
        features.prepare(sets, Path("out"), Namespace(enhancement=["--post=deltas"], **arguments))


def test_aurora3_takes_a_stated_list(aurora3):
    Path("mine").write_text("v4c1.de0\n")
    refused = recipe(3, "prepare", aurora3, "out", "--list", "german", "test", "mine", status=1)
    assert "test_hm" in refused.stderr
    shutil.copytree(aurora3 / "GERMAN", "corpus/german")
    recipe(3, "prepare", "corpus", "out", "--list", "german", "test_hm", "mine")
    assert list(load("out/german/kaldi/test_hm/feats.ark")) == ["v4c1-de0"]


def test_aurora3_weights():
    for experiment, accuracy in (("wm", 90), ("mm", 80), ("hm", 40)):
        write_score(f"results/Finnish/{experiment}.res", accuracy, True)
        write_score(f"results/spanish/test_{experiment}/wer", accuracy - 10, False)
    assert b"| Overall | 74.00 | 64.00 | 69.00 |" in recipe(3, "table", "results").stdout


def test_aurora3_runs_from_the_corpus_to_the_table(kaldi_bin, aurora3):
    recipe(3, "prepare", aurora3, "out", "--post=cms,deltas")
    assert b"| Overall | 100.00 | 100.00 | 100.00 |" in recipe(3, "recognise", "out").stdout
