"""The calls that icefall, ESPnet and Kaldi make, on mocks of their corpora."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest
import soundfile

from frontend._formats import rttm

from gatherings import RATE, gathering, likeness, part
from support import ROOT, optional, run

HEARD, TURNS, VOICES = gathering((("P01", 0, 0.3, 2.5), ("P02", 1, 1.8, 3.8)), 4, 4)
NAMES = [f"S01/S01-{name}-{round(100 * a):06d}_{round(100 * b):06d}.flac" for name, a, b in TURNS]
OPTIONS = (
    "--bss-iterations 20 --context-duration 15.0 --use-garbage-class --min-segment-length 0.05 "
    "--max-segment-length 200 --max-batch-duration 90 --max-batch-cuts 1 --num-buckets 4 "
    "--num-workers 2 --duration-tolerance 3.0"
)


def assert_holds_the_turns(paths):
    for path, (talker, *times) in zip(paths, TURNS, strict=True):
        assert likeness(soundfile.read(path, dtype="int16")[0], part(VOICES[talker], *times)) > 0.8


def test_gss_enhances_cuts_in_parts(command):
    lhotse = optional("lhotse")
    sources = [lhotse.AudioSource("file", [n], f"{n}.wav") for n in range(4)]
    for source, samples in zip(sources, HEARD.T, strict=True):
        soundfile.write(source.source, samples, RATE)
    said = [
        lhotse.SupervisionSegment(name, "S01", a, b - a, [0, 1, 2, 3], "WORDS", speaker=name)
        for name, a, b in TURNS
    ]
    cuts = lhotse.CutSet.from_manifests(
        lhotse.RecordingSet([lhotse.Recording("S01", sources, RATE, len(HEARD), 4.0)]),
        lhotse.SupervisionSet(said),
    )
    cuts.to_file("cuts.jsonl.gz")
    cuts.trim_to_supervisions(keep_overlapping=False).to_file("each.jsonl.gz")
    command("gss utils split 2 each.jsonl.gz split2")
    enhance = f"gss enhance cuts cuts.jsonl.gz split2/each.{{}}.jsonl.gz out {OPTIONS}"
    command(enhance.format(1) + " --channels 0,1,3")
    command(enhance.format(2) + " --force-overwrite --channels=0,1,2,3 -o made.jsonl")
    assert_holds_the_turns(Path("out", name) for name in NAMES)
    (made,) = lhotse.CutSet.from_file("made.jsonl")
    assert (made.supervisions[0].text, made.load_audio().shape) == ("WORDS", (1, 2 * RATE))
    assert "wrote 0 of 1" in command(enhance.format(1))
    assert "no channel 7" in command(enhance.format(1) + " --force-overwrite -c 0,7", 1)
    assert "no manifest of cuts" in command("gss utils split 2 0.wav split", 255)


def test_gss_enhances_a_recording(command):
    optional("lhotse")
    soundfile.write("S01.wav", HEARD, RATE)
    Path("S01.rttm").write_bytes(rttm.encode("S01", TURNS))
    command("gss enhance recording S01.wav S01.rttm out --no-wpe")
    assert_holds_the_turns(Path("out", name) for name in NAMES)


def test_the_shim_is_written_only_when_asked_for(command):
    command("shims plain")
    command("shims --separate bin")
    assert not Path("plain/gss").exists()
    assert b"--channels" in run(["bin/gss", "enhance", "cuts", "--help"]).stdout


@pytest.mark.parametrize("options", [[], ["true"]], ids=["reference array", "all arrays"])
def test_run_gss_writes_what_prepare_data_reads(monkeypatch, options):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for folder in ("local", "utils", "CHiME6/audio/dev", "CHiME6/transcriptions/dev"):
        os.makedirs(folder)
    for name in ("run_gss.sh", "run_gss.py"):
        shutil.copy(ROOT / "recipes" / "kaldi" / name, "local")
    for name, samples in zip(("U01.CH1", "U01.CH4", "U02.CH1", "U02.CH4"), HEARD.T, strict=True):
        soundfile.write(f"CHiME6/audio/dev/S01_{name}.wav", samples, RATE)
    said = [
        {"speaker": name, "start_time": f"0:00:{a:05.2f}", "end_time": f"0:00:{b:05.2f}"}
        | {"words": "words", "ref": "U02"}
        for name, a, b in TURNS
    ]
    said.append(said[0] | {"words": "[redacted]", "end_time": "0:00:00.50"})
    Path("CHiME6/transcriptions/dev/S01.json").write_text(json.dumps(said))
    # Stand-ins for Kaldi's run.pl, with one job, and for its parser of options.
    Path("cmd.sh").write_text('run.pl() { shift 2; "${@/#JOB/1}"; }\n')
    Path("utils/parse_options.sh").write_text("[ $# = 3 ] || { use_multiarray=$1; shift; }\n")
    run(["local/run_gss.sh", *options, "dev", "enhanced", "enhanced"])
    paths = sorted(Path("enhanced").rglob("*.wav"))
    assert [path.name for path in paths] == [
        "P01_S01-0000030-0000250.wav",
        "P02_S01-0000180-0000380.wav",
    ]
    assert paths[0].parent == Path("enhanced/audio/dev")
    assert_holds_the_turns(paths)
