"""train-gain, and the network as it is trained."""

import re
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Extractor, FrontendError
from frontend._cli import main
from frontend._models.mel_cnn import model_file
from frontend._models.subband_rnn import model_file as subband_rnn
from frontend._train.audio.clips import read_folder
from frontend._train.mel_cnn.inputs import network_inputs

from common import synthetic
from reference.methods import mel_cnn as twin
from support import clean_speech, frontend, noisy_speech, optional, wav_bytes, write_waves


def test_training_is_shown_what_the_twin_is():
    power = np.random.default_rng(0).lognormal(10, 3, (260, 64))
    present = (np.arange(64) < 48).astype(np.float32)[None, None]
    shown = network_inputs(power[None].astype(np.float32), present)[0]
    assert_allclose(shown, twin.views(power[:, :48], np.arange(260)), atol=1e-5)


def test_the_twin_is_the_network_that_is_trained():
    torch = pytest.importorskip("torch", reason="training needs the train extra")
    from frontend._train.mel_cnn.network import Network

    network = Network().double()
    views = np.random.default_rng(0).standard_normal((90, 3, 64))
    expected = network(torch.from_numpy(views)[None])[0].detach().numpy()
    assert_allclose(twin.network(network.weights(), views, np.arange(90)), expected, atol=1e-5)


def test_training_repeats_exactly_and_its_model_suppresses(folders):
    adapting = ("--steps=1", "--start-from=robust")
    for name, options in {"a": adapting, "b": adapting, "model": ("--steps=40",)}.items():
        assert main(["train-gain", *options, *folders, f"{name}.npz"]) == 0
    for name, array in model_file.load("a.npz").items():
        assert_array_equal(array, model_file.load("b.npz")[name])
        assert 0 < np.abs(array - model_file.load(model_file.BUILT_IN)[name]).max() < 1e-3

    plain = Extractor("fbank")
    clean, noisy = plain(clean_speech()), noisy_speech()
    enhanced = Extractor("fbank", preset="robust", learned_model="model.npz")(noisy)
    assert np.square(enhanced - clean).mean() < 0.8 * np.square(plain(noisy) - clean).mean()
    assert b"train-gain" in frontend("info", "model.npz").stdout


def test_training_names_what_is_wrong_with_its_folders():
    Path("empty").mkdir()
    write_waves({"zeros": np.zeros(800, np.int16)})
    Path("wav.scp").unlink()
    for folder, message in (("empty", "empty holds no audio"), (".", "zeros.wav is silent")):
        with pytest.raises(FrontendError, match=message):
            read_folder(folder)


@pytest.fixture
def folders(monkeypatch):
    """With batches and a pool of clips as small as these folders deserve."""
    pytest.importorskip("torch", reason="training needs the train extra")
    monkeypatch.setattr("frontend._train.mel_cnn.training._FRAMES_PER_STEP", 1536)
    monkeypatch.setattr("frontend._train.subband_rnn.examples._FRAMES_PER_BATCH", 1024)
    monkeypatch.setattr("frontend._train.subband_rnn.examples.Examples._POOLED", 8)
    for network in ("mel_cnn", "subband_rnn"):
        monkeypatch.setattr(f"frontend._train.{network}.training.ASSESSED_BATCHES", 1)
    for folder in ("speech", "noise"):
        Path(folder).mkdir()
    for seed in range(1, 4):
        Path(f"speech/{seed}.wav").write_bytes(wav_bytes(clean_speech(4.0, seed=seed)))
    Path("noise/a.flac").write_bytes(wav_bytes(synthetic.noise(30000, 9) / 10, format="FLAC"))
    return "speech", "noise"


@pytest.mark.parametrize(
    ("start", "more"),
    [
        ("robust", ()),
        ("live", ()),
        ("robust2", ("--jobs=2", "--batches=3")),
        ("voice", ("--other-voices=speech", "--rooms=noise", "--teacher=")),
    ],
)
def test_an_interrupted_run_resumes_with_the_same_bits(folders, start, more, monkeypatch, capfd):
    from frontend._train.course import Course

    def train(model, *options):
        command = ["train-gain", f"--start-from={start}", "--steps=3", "--checkpoint-steps=2"]
        return main([*command, *more, *options, *folders, model])

    def fail_after_two(self, *arguments):
        yield from islice(run(self, *arguments), 2)
        raise FrontendError("the machine went down")

    run = Course.run
    assert train("whole.npz") == 0
    with monkeypatch.context() as patch:
        patch.setattr(Course, "run", fail_after_two)
        assert train("resumed.npz") == 255
    assert not Path("resumed.npz").exists()
    assert train("resumed.npz", "--seed=1") == 255
    assert "from a run with another --seed" in capfd.readouterr().err
    assert train("resumed.npz") == 0
    assert "after step 2" in capfd.readouterr().err
    assert not Path("resumed.npz.checkpoint").exists()
    for name, array in np.load("whole.npz").items():
        assert_array_equal(np.load("resumed.npz")[name], array)
    assert np.isfinite(Extractor(preset=start, learned_model="resumed.npz")(noisy_speech())).all()


def test_the_subband_rnn_learns(folders):
    options = "--preset=robust2", "--steps=12", "--learning-rate=0.03"
    assert main(["train-gain", *options, *folders, "model.npz"]) == 0
    plain = Extractor("fbank")
    clean, noisy = plain(clean_speech()), noisy_speech()
    enhanced = Extractor("fbank", preset="robust2", learned_model="model.npz")(noisy)
    # An untrained network halves every amplitude, which leaves 0.7 of the error.
    assert np.square(enhanced - clean).mean() < 0.62 * np.square(plain(noisy) - clean).mean()
    assert b"denoiser for robust2 or gentle" in frontend("info", "model.npz").stdout


def test_each_further_loss_changes_what_is_learnt(folders, small_whisper):
    def weights(*options):
        assert (
            main(["train-gain", "--start-from=live", "--steps=1", *options, *folders, "m.npz"]) == 0
        )
        return np.load("m.npz")["input"]

    plain = weights()
    for option in (f"--teacher={small_whisper}", "--audible-weight=0.1"):
        assert (weights(option) != plain).any()


def test_a_teacher_or_a_gpu_that_is_missing_is_named(folders, monkeypatch, capfd):
    optional("transformers")
    monkeypatch.setattr("torch.cuda.is_available", lambda: False)
    for option, message in (
        ("--teacher=./speech", "cannot use --teacher=./speech"),
        ("--device=cuda", "torch finds no GPU"),
    ):
        assert main(["train-gain", "--preset=live", option, *folders, "m.npz"]) == 255
        assert message in capfd.readouterr().err


def test_options_of_the_other_network_are_refused():
    result = frontend("train-gain", "--caution=1", "a", "b", "c.npz", status=255)
    assert "--caution has no effect with --preset=robust" in result.stderr
    result = frontend("train-gain", "--preset=live", "--rooms=r", "a", "b", "c.npz", status=255)
    assert "--rooms has no effect with --preset=live" in result.stderr


def errors_before_and_after(log):
    (line,) = [line for line in log.splitlines() if "After training" in line]
    return [(float(a), float(b)) for a, b in re.findall(r"from ([\d.]+) to ([\d.]*\d)", line)]


def test_it_warns_if_the_model_has_become_worse(folders, capfd):
    harmful = "--start-from=gentle", "--steps=3", "--learning-rate=1"
    assert main(["train-gain", *harmful, *folders, "m.npz"]) == 0
    log = capfd.readouterr().err
    assert all(after > before for before, after in errors_before_and_after(log))
    assert "WARNING" in log
    assert "has made the model worse: loss from" in log


def test_held_out_folders_are_judged_on_and_not_trained_on(folders, capfd):
    Path("other").mkdir()
    Path("other/a.wav").write_bytes(wav_bytes(clean_speech(4.0, seed=9)))
    errors = []
    for name, options in {"a": (), "b": ("--held-out-speech=other",)}.items():
        assert main(["train-gain", "--start-from=live", "--steps=1", *options, *folders, name]) == 0
        log = capfd.readouterr().err
        assert "worse" not in log
        errors.append(errors_before_and_after(log))
    assert errors[0] != errors[1]
    assert_array_equal(np.load("a")["input"], np.load("b")["input"])


def test_a_log_gets_progress_between_checkpoints(folders, capfd, monkeypatch):
    monkeypatch.setattr("frontend._cli.training_log._SECONDS_PER_LINE", 0)
    assert main(["train-gain", "--start-from=live", "--steps=2", *folders, "m.npz"]) == 0
    assert re.search(r"Step 1 of 2: loss [\d.]+; [\d:]+ to go", capfd.readouterr().err)


def test_adapting_keeps_a_new_models_losses_but_not_a_released_ones(folders):
    def losses(model, *options):
        assert main(["train-gain", "--steps=1", *options, *folders, model]) == 0
        found = subband_rnn.load(model).losses
        return found["caution"], found["audible_weight"], found["teacher"]

    assert losses("a.npz", "--start-from=gentle", "--caution=2") == (2, 0, None)
    assert losses("b.npz", "--start-from=a.npz", "--audible-weight=0.5") == (2, 0.5, None)
    assert losses("c.npz", "--start-from=b.npz", "--preset=voice", "--caution=0") == (0, 0.5, None)
    assert losses("d.npz", "--start-from=voice", "--teacher=")[1:] == (0.04, "")
    assert b"denoiser for voice," in frontend("info", "c.npz").stdout
