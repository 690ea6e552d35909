"""The command train-gain."""

import re
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from frontend import Extractor, FrontendError
from frontend._cli import main
from frontend._models.mel_cnn import model_file as mel_cnn
from frontend._models.subband_rnn import model_file as subband_rnn
from frontend._train.audio.clips import read_folder

from common import synthetic
from support import clean_speech, frontend, noisy_speech, optional, wav_bytes, write_waves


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
    monkeypatch.setattr("frontend._train.subband_rnn.examples._FRAMES_PER_BATCH", 1024)
    monkeypatch.setattr("frontend._train.subband_rnn.examples.Examples._POOLED", 8)
    monkeypatch.setattr("frontend._train.subband_rnn.training._ASSESSED_BATCHES", 1)
    for folder in ("speech", "noise"):
        Path(folder).mkdir()
    for seed in range(1, 4):
        Path(f"speech/{seed}.wav").write_bytes(wav_bytes(clean_speech(4.0, seed=seed)))
    Path("noise/a.flac").write_bytes(wav_bytes(synthetic.noise(30000, 9) / 10, format="FLAC"))
    return "speech", "noise"


@pytest.mark.parametrize(
    ("start", "more"),
    [
        ("voice", ("--other-voices=speech", "--rooms=noise", "--teacher=")),
        ("live", ("--preset=near", "--rooms=noise", "--jobs=2", "--batches=3")),
    ],
)
def test_an_interrupted_run_resumes_with_the_same_bits(folders, start, more, monkeypatch, capfd):
    from frontend._train.subband_rnn.training import Training

    def train(model, *options):
        command = ["train-gain", f"--start-from={start}", "--steps=3", "--checkpoint-steps=2"]
        return main([*command, *more, *options, *folders, model])

    def fail_after_two(self, *arguments):
        yield from islice(run(self, *arguments), 2)
        raise FrontendError("the machine went down")

    run = Training.run
    assert train("whole.npz") == 0
    with monkeypatch.context() as patch:
        patch.setattr(Training, "run", fail_after_two)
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


def test_by_default_it_trains_voice_which_learns(folders):
    options = "--steps=12", "--learning-rate=0.03"
    assert main(["train-gain", *options, *folders, "model.npz"]) == 0
    plain = Extractor("fbank")
    clean, noisy = plain(clean_speech()), noisy_speech()
    enhanced = Extractor("fbank", preset="voice", keep_noise=0, learned_model="model.npz")(noisy)
    # An untrained network halves every amplitude, which leaves 0.7 of the error.
    assert np.square(enhanced - clean).mean() < 0.62 * np.square(plain(noisy) - clean).mean()
    assert b"denoiser for voice," in frontend("info", "model.npz").stdout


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
        assert main(["train-gain", option, *folders, "m.npz"]) == 255
        assert message in capfd.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            ["--preset=near", "--anchor-weight=1"],
            "--anchor-weight has no effect with --preset=near",
        ),
        (["--preset=gentle"], "must be one of voice, voice-live, near"),
        (["--start-from=robust"], "cannot be trained; use --start-from=voice"),
        ([f"--start-from={mel_cnn.BUILT_IN}"], "a model of the subband RNN"),
    ],
)
def test_what_cannot_be_trained_is_refused(options, message):
    assert message in frontend("train-gain", *options, "a", "b", "c.npz", status=255).stderr


def test_an_older_model_becomes_the_voice_model_of_its_delay(folders):
    for start, preset in (("gentle", "voice"), ("live", "voice-live")):
        assert main(["train-gain", f"--start-from={start}", "--steps=1", *folders, "m.npz"]) == 0
        assert subband_rnn.load("m.npz").kind == subband_rnn.BUILT_IN[preset]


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


def test_adapting_near_keeps_its_reach_and_the_noise_that_it_leaves(folders):
    options = ["--start-from=near", "--steps=1", "--teacher="]
    assert main(["train-gain", *options, *folders, "m.npz"]) == 0
    record = subband_rnn.load("m.npz").training
    assert (record["least_direct_db"], record["residual_db"]) == (0, -20)
