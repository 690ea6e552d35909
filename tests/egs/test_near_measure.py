"""The measurement of near, on generated audio and with no recogniser."""

import sys
from pathlib import Path

from platforms import needs_shell
from support import ROOT, clean_speech, run, wav_bytes, white_noise


@needs_shell
def test_a_peer_that_changes_nothing_is_measured_so():
    voices = ("speech/a", "speech/b", "voices/Singing/c")
    sounds = {name: clean_speech(2.0, seed=seed) for seed, name in enumerate(voices)}
    for name, samples in (sounds | {"distant/d": white_noise(32000)}).items():
        path = Path("material", f"{name}.wav")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(wav_bytes(samples))
    systems = "--ours=--preset=near", "--folder-peer", "Copy", 'cp "$1"/* "$2"'
    script = ROOT / "egs" / "near" / "measure.py"
    output = run([sys.executable, script, "material", "work", "--recognisers=", *systems]).stdout
    lost, down, _ = (
        {cells[1]: cells[2:] for cells in (row.split("|") for row in table.splitlines()[2:])}
        for table in output.decode().strip().split("\n\n")
    )
    assert " Singing " in lost
    assert all(float(cells[1]) == 0 for cells in (*lost.values(), *down.values()))
    ours, _, difference, _ = down[" Through a pause of 30 s "]
    assert float(ours) == float(difference.split()[0]) > 0
