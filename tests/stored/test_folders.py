"""The output folders of every release still open, and a rerun loses nothing in them."""

import os
from pathlib import Path

import pytest
import soundfile

from frontend import read_features

from stored_files import FIRST, SECOND, THIRD, assert_same_to_rounding, unpack
from support import frontend


def extracted():
    listing = Path("extracted/feats.scp")
    listing.write_text(listing.read_text().replace("/tmp/release/", ""))  # Where it was made.
    return dict(read_features(f"scp:{listing}"))


def denoised():
    return {path.stem: soundfile.read(path)[0] for path in sorted(Path("denoised/wav").iterdir())}


def permission(release):
    """The first two kept no ledger, so nothing tells their files from the user's."""
    return () if release == THIRD else ("--overwrite",)


def assert_same_entries(ours, stored):
    assert list(ours) == list(stored)
    for key in stored:
        assert_same_to_rounding(ours[key], stored[key])


@pytest.mark.parametrize(
    ("release", "preset", "source", "keys"),
    [
        (FIRST, "robust", "wav.scp", ["a", "b"]),
        (SECOND, "gentle", "data", ["a", "b"]),
        (THIRD, "voice", "data", ["a"]),
    ],
)
def test_a_folder_from_extract(release, preset, source, keys):
    unpack(release)
    os.utime("speech.wav", (10**9, 10**9))  # As when the folder was made.
    stored = extracted()
    assert list(stored) == keys
    refusal = frontend("extract", "--suppress=lsa", source, "extracted", status=255).stderr
    assert f"--preset was '{preset}'" in refusal
    archives = {path: path.read_bytes() for path in Path("extracted/data").glob("*.ark")}
    frontend("extract", f"--preset={preset}", *permission(release), source, "extracted")
    assert release == THIRD or {path: path.read_bytes() for path in archives} == archives
    assert_same_entries(extracted(), stored)


@pytest.mark.parametrize(
    ("release", "preset", "keys", "table"),
    [(SECOND, "live", ["a", "b"], "text"), (THIRD, "voice", ["a"], "utt2spk")],
)
def test_a_folder_from_denoise(release, preset, keys, table):
    unpack(release)
    stored, rows = denoised(), Path("denoised", table).read_text()
    assert list(stored) == keys
    refusal = frontend("denoise", "--preset=robust2", "data", "denoised", status=255).stderr
    assert f"--preset was '{preset}'" in refusal
    frontend("denoise", f"--preset={preset}", *permission(release), "data", "denoised")
    assert_same_entries(denoised(), stored)
    assert Path("denoised", table).read_text() == rows


@pytest.mark.parametrize(
    ("line", "folder"),
    [("denoise --preset=live", "denoised"), ("extract --preset=gentle", "extracted")],
)
def test_a_folder_with_no_ledger_loses_nothing(command, line, folder):
    def files():
        paths = (path for path in Path(folder).rglob("*") if path.is_file())
        records = ".lock", f"{line.split()[0]}.json"
        return {path: path.read_bytes() for path in paths if path.name not in records}

    unpack(SECOND)
    before = files()
    assert "pass --overwrite" in command(f"{line} data {folder}", status=255)
    os.rename("audio", "away")
    command(f"{line} --overwrite --prune data {folder}", status=1)
    after = files()
    for path, data in before.items():
        assert data in (after[path], after.get(Path(f"{path}.old")))


def test_a_folder_under_the_old_default_is_refused(command):
    unpack(SECOND)
    assert "--preset was 'gentle' but is now 'voice'" in command("denoise audio mirrored", 255)
