"""frontend extract: sources, resuming, workers and failures."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from frontend import Extractor, read_features

from platforms import SHELL, limiting_files, skip_on_windows
from support import (
    FRONTEND,
    frontend,
    load,
    noisy_speech,
    started,
    wait_for,
    wav_bytes,
    write_waves,
)

SPEECH = noisy_speech(3.0)
WAVES = {f"s{i % 3}-u{i:02}": SPEECH[500 * i : 500 * i + 8000 + 37 * i] for i in range(40)}


def features(folder="out"):
    return dict(read_features(f"scp:{folder}/feats.scp"))


def table(path):
    return dict(line.split(" ", 1) for line in Path(path).read_text("utf-8").splitlines())


def archives(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder, "data").glob("*.ark")}


def ages(folder="out"):
    return {path.name: path.stat().st_mtime_ns for path in Path(folder, "data").glob("*.ark")}


def assert_same(ours, expected):
    assert list(ours) == sorted(expected)
    for key in ours:
        assert_array_equal(ours[key], expected[key], strict=True)


def streamed(*options, kind="mfcc", waves="scp:wav.scp"):
    frontend(f"compute-{kind}-feats", *options, waves, "ark:stream.ark")
    return load("stream.ark")


def hold_up_one_utterance():
    """Its command notes who started it, in `held`, and waits until there is a file `go`."""
    skip_on_windows(SHELL)
    write_waves(WAVES)
    Path("wait.sh").write_text("echo $1 >pid; mv pid held; until [ -e go ]; do sleep 0.05; done")
    text = Path("wav.scp").read_text()
    Path("wav.scp").write_text(text.replace("s1-u19.wav", "sh wait.sh $PPID; cat s1-u19.wav |"))


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize("options", [(), ("--preset=robust", "--post=cms,deltas", "--compress")])
def test_the_stream_commands_bits_for_any_jobs(jobs, options):
    write_waves(WAVES)
    frontend("extract", f"--jobs={jobs}", *options, "wav.scp", "out")
    ours = features()
    assert_same(ours, streamed(*options))
    assert_same(ours, streamed("--config=out/mfcc.conf"))
    assert table("out/utt2num_frames") == {key: str(len(ours[key])) for key in ours}
    assert {k: float(v) for k, v in table("out/utt2dur").items()} == pytest.approx(
        {key: len(samples) / 16000 for key, samples in WAVES.items()}
    )
    assert table("out/utt2spk") == table("out/spk2utt") == {key: key for key in WAVES}
    assert Path("out/frame_shift").read_text() == "0.01\n"


def test_speakers_are_pooled_whole():
    write_waves(WAVES)
    Path("utt2spk").write_text("".join(f"{key} {key[:2]}\n" for key in WAVES))
    options = ("--post=mvn", "--post-utt2spk=utt2spk")
    frontend("extract", "--kind=fbank", "--jobs=2", *options, "wav.scp", "out")
    assert_same(features(), streamed(*options, kind="fbank"))


def write_data_dir():
    Path("data").mkdir()
    write_waves({"r1": SPEECH, "r2": np.c_[SPEECH, SPEECH[::-1]]}, name="data/wav.scp")
    tables = {
        "segments": "a-1 r1 0.00003 1.23457\na-2 r2 0.5 -1 1\nb-1 r1 1.1 3.3\nb-2 r1 2.5 4\n",
        "utt2spk": "a-1 a\na-2 a\nb-1 b\nb-2 b\n",
        "text": "a-1 déjà vu\na-2 two\nb-1 three\nb-2 four\n",
        "spk2gender": "a f\nb m\n",
        "spk2warp": "a 0.9\nb 1.1\n",
    }
    for name, text in tables.items():
        Path("data", name).write_text(text, "utf-8")


def test_a_data_directory_keeps_its_tables_in_step():
    write_data_dir()
    assert "b-2: the segment from 2.5 to 4 s" in frontend("extract", "data", "out", status=1).stderr
    assert table("out/spk2utt") == {"a": "a-1 a-2", "b": "b-1"}
    assert table("out/text") == {"a-1": "déjà vu", "a-2": "two", "b-1": "three"}
    assert list(table("out/segments")) == list(features()) == ["a-1", "a-2", "b-1"]
    assert table("out/spk2gender") == table("data/spk2gender")
    assert list(table("out/failed.txt")) == ["b-2"]


def test_segments_are_cut_as_kaldi_cuts_them(kaldi):
    write_data_dir()
    kaldi("extract-segments", "scp:data/wav.scp", "data/segments", "ark:cut.ark")
    frontend("extract", "data", "out", status=1)
    warps = ("--vtln-map=ark:data/spk2warp", "--utt2spk=ark:data/utt2spk")
    assert_same(features(), streamed(*warps, waves="ark:cut.ark"))


def test_a_folder_of_any_formats():
    Path("audio/deep er").mkdir(parents=True)
    files = {"a.flac": "PCM_16", "café b.WAV": "PCM_24", "deep er/c.aiff": "PCM_16"}
    files |= {"d.wav": "ULAW", "e.ogg": "VORBIS", "$(touch x)'.au": "PCM_16"}
    for name, subtype in files.items():
        soundfile.write(f"audio/{name}", SPEECH, 16000, subtype)
    Path("audio/notes.txt").write_text("not audio")
    Path("audio/._a.flac").write_text("what macOS leaves")
    frontend("extract", "audio", "out")
    expected = {}
    for name in files:
        key = Path(name).stem.replace(" ", "_")
        expected[key] = Extractor()(soundfile.read(f"audio/{name}", dtype="float32")[0], key=key)
    assert_same(features(), expected)
    frontend("extract", "out", "again")
    assert_same(features("again"), expected)


def test_names_that_clash_take_their_folders():
    for name in ("x/1.wav", "y/1.wav"):
        Path("audio", name).parent.mkdir(parents=True)
        Path("audio", name).write_bytes(wav_bytes(SPEECH))
    frontend("extract", "audio", "out")
    assert list(features()) == ["x-1", "y-1"]
    Path("audio/x/1.flac").write_bytes(b"")
    assert "both get the key x-1" in frontend("extract", "audio", "other", status=255).stderr


def test_failures_are_listed_and_retried():
    write_waves(WAVES | {"short": SPEECH[:100]})
    Path("s0-u03.wav").rename("away")
    Path("s1-u04.wav").write_bytes(wav_bytes(SPEECH, 8000))
    Path("cut.flac").write_bytes(wav_bytes(SPEECH, format="FLAC")[:20000])
    with open("wav.scp", "a") as script:
        script.write("command cat missing.wav |\ncut cut.flac\n")
    assert "5 failed" in frontend("extract", "--jobs=2", "wav.scp", "out", status=1).stderr
    failed = table("out/failed.txt")
    causes = {"s0-u03": "No such file", "s1-u04": "8000 Hz", "short": "no frame"}
    for key, cause in (causes | {"command": "exited with status 1", "cut": "cut.flac"}).items():
        assert cause in failed[key]
    assert len(features()) == len(table("out/wav.scp")) == 38

    Path("away").rename("s0-u03.wav")
    frontend("extract", "wav.scp", "out", status=1)
    assert len(features()) == 39


def test_a_second_run_redoes_only_what_changed():
    write_waves(WAVES)
    frontend("extract", "wav.scp", "out")
    before = ages()
    frontend("extract", "--jobs=2", "wav.scp", "out")
    assert ages() == before

    Path("s0-u03.wav").write_bytes(wav_bytes(SPEECH))
    os.truncate(Path("out/feats.scp").read_text().split()[39].rpartition(":")[0], 100)
    Path("out/cmvn.scp").touch()
    frontend("extract", "wav.scp", "out")
    assert len(ages().items() - before.items()) == 2
    assert len(ages()) == len(before)
    assert not Path("out/cmvn.scp").exists()
    assert_same(features(), streamed())


def test_a_second_run_keeps_the_users_own_tables():
    write_waves({"u": SPEECH})
    frontend("extract", "wav.scp", "out")
    for name in ("text", "utt2spk"):
        Path("out", name).write_text("u mine\n")
    Path("out/utt2dur").unlink()
    frontend("extract", "wav.scp", "out")
    assert table("out/text") == table("out/utt2spk") == {"u": "mine"}
    assert table("out/utt2dur") == {"u": "3"}


def test_other_settings_or_sources_are_refused_until_overwritten():
    write_waves(WAVES)
    Path("noise.wav").write_bytes(wav_bytes(SPEECH[:3000]))
    options = ("--suppress=lsa", "--noise-sample=noise.wav")
    frontend("extract", *options, "wav.scp", "out")
    before = archives()

    def refusal(*more):
        return frontend("extract", *options, *more, "wav.scp", "out", status=255).stderr

    assert "--num-ceps was '13' but is now '12'" in refusal("--num-ceps=12")
    Path("wav.scp").write_text("s0-u00 s1-u01.wav\n")
    assert "s0-u00 came from s0-u00.wav, not from s1-u01.wav" in refusal()
    Path("noise.wav").write_bytes(wav_bytes(SPEECH[:2000]))
    assert "noise.wav has changed" in refusal()
    assert archives() == before
    frontend("extract", "--overwrite", "--prune", "--kind=fbank", "wav.scp", "out")
    assert_same(features(), streamed(kind="fbank"))
    assert len(archives()) == 1


def test_settings_can_be_corrected_after_everything_failed():
    write_waves({"u": SPEECH}, 8000)
    frontend("extract", "wav.scp", "out", status=1)
    assert not Path("out/feats.scp").exists()
    frontend("extract", "--sample-frequency=8000", "wav.scp", "out")
    assert not Path("out/failed.txt").exists()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("wav.scp", "r1 r1.wav\nr1 r2.wav\n", "r1 twice"),
        ("segments", "a-1 r9 0 1\n", "no recording r9"),
        ("segments", "a-1 r1 0,5 1\n", "expected RECORDING START END"),
        ("segments", "a-1 r1 0 1e999\n", "not finite"),
        ("segments", "a-1 r1 0 1\n", "a-2, which has no audio"),
        ("utt2spk", "a-1 a\n", "must give a-2 one speaker"),
        ("text", "a-1 x\na-1 y\n", "a-1 twice"),
    ],
)
def test_a_bad_data_directory_is_refused_before_any_work(name, text, message):
    write_data_dir()
    Path("data", name).write_text(text, "utf-8")
    assert message in frontend("extract", "data", "out", status=255).stderr
    assert not Path("out").exists()


def test_folders_that_are_not_ours_are_left_alone():
    write_data_dir()
    for target, message in (("data", "both read and written"), (".", "holds other files")):
        assert message in frontend("extract", "data", target, status=255).stderr
    assert "cannot write to r1.wav/x" in frontend("extract", "data", "r1.wav/x", status=255).stderr


def test_a_full_disk_loses_nothing_that_was_finished():
    write_waves(WAVES | {"z": np.tile(SPEECH, 10)})

    assert (
        "cannot write"
        in frontend(
            "extract", "wav.scp", "out", status=134, preexec_fn=limiting_files(50000)
        ).stderr
    )
    finished = ages()
    assert len(finished) == 20
    assert not Path("out/feats.scp").exists()
    frontend("extract", "wav.scp", "out")
    assert ages().items() > finished.items()


@pytest.mark.parametrize("victim", ["run", "worker"])
def test_a_killed_run_holds_off_others_and_then_resumes(victim):
    hold_up_one_utterance()
    with started(*FRONTEND, "extract", "--jobs=2", "wav.scp", "out", stderr=subprocess.PIPE) as run:
        wait_for(lambda: Path("held").exists() and archives())
        assert "another run" in frontend("extract", "wav.scp", "out", status=255).stderr
        os.kill(run.pid if victim == "run" else int(Path("held").read_text()), signal.SIGKILL)
        run.wait()
        Path("go").touch()
        log = run.stderr.read()  # It ends only when no worker is left.
    assert ("a worker was killed" in log) == (victim == "worker")
    assert "Traceback" not in log
    assert not Path("out/feats.scp").exists()
    frontend("extract", "wav.scp", "out")
    frontend("extract", "wav.scp", "unbroken")
    assert archives() == archives("unbroken")
    assert sorted(os.listdir("out/data")) == sorted(os.listdir("unbroken/data"))


def test_a_cluster_that_loses_a_worker(tmp_path):
    if not find_spec("distributed"):
        pytest.skip("it needs the cluster extra")
    hold_up_one_utterance()
    Path("elsewhere").mkdir()
    local = ("--host=127.0.0.1", "--no-dashboard", f"--scheduler-file={tmp_path}/scheduler.json")
    dask, quiet = (sys.executable, "-m", "dask"), {"stderr": subprocess.DEVNULL, "cwd": "elsewhere"}
    with contextlib.ExitStack() as stack:
        ports = ("--port=0", "--dashboard-address=127.0.0.1:0")
        stack.enter_context(started(*dask, "scheduler", *local, *ports, **quiet))
        for _ in range(2):
            stack.enter_context(
                started(*dask, "worker", *local, "--no-nanny", "--nthreads=2", **quiet)
            )
        record = Path("scheduler.json")
        wait_for(lambda: record.exists() and record.read_text().endswith("}"))
        address = json.loads(record.read_text())["address"]
        command = (*FRONTEND, "extract", f"--scheduler={address}", "wav.scp", "out")
        run = stack.enter_context(started(*command, stderr=subprocess.PIPE))
        wait_for(Path("held").exists)
        os.kill(int(Path("held").read_text()), signal.SIGKILL)
        Path("go").touch()
        log = run.communicate(timeout=120)[1]
    assert (run.returncode, "Traceback" in log) == (0, False), log
    assert_same(features(), streamed())


@pytest.mark.parametrize("address", ["bogus://x", "no-port"])
def test_a_malformed_scheduler_address(address):
    write_waves({"u": SPEECH})
    log = frontend("extract", f"--scheduler={address}", "wav.scp", "out", status=255).stderr
    assert (f"scheduler at {address}" if find_spec("distributed") else "[cluster]") in log
