"""The rule for what a second run may delete, case by case."""

import json
import os
import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal
from reruns import SOUNDS, contents, pcm, rows, write_tables, write_tree

from frontend import read_features
from frontend._formats.kaldi.waves import open_waves

from platforms import needs_shell, symlink

COPY = "denoise --strength=0 --report=false"  # Its output is its input.


def write_data(keys):
    write_tree({f"disk/{key}.wav": SOUNDS["abcdefgh".index(key)] for key in keys})
    tables = {
        "wav.scp": {key: f"disk/{key}.wav" for key in keys},
        "segments": {f"{key}-1": f"{key} 0 0.05" for key in keys},
        "utt2spk": {f"{key}-1": key for key in keys},
        "text": {f"{key}-1": key.upper() for key in keys},
        "spk2gender": dict.fromkeys(keys, "f"),
    }
    write_tables("data", tables)


@pytest.mark.parametrize("flags", ["", "--overwrite --preset=robust", "--prune"])
@pytest.mark.parametrize("name", ["denoise", "extract"])
def test_a_disk_that_goes_offline_costs_nothing(command, name, flags):
    write_data("ab")
    command(f"{name} data out")
    before = contents("out")
    os.rename("disk", "away")
    os.mkdir("disk")  # Its mount point.
    assert "2 of them keep their earlier" in command(f"{name} {flags} data out", status=1)
    after = contents("out")
    del before[f"out/{name}.json"], after[f"out/{name}.json"], after["out/failed.txt"]
    assert after == before


@pytest.mark.parametrize(
    "name", ["denoise", "extract", "mix --snr=clean", "mix --snr=clean --wav-files"]
)
def test_what_has_no_source_stays_listed_until_it_is_pruned(command, name):
    def run_on(keys, target, flags=""):
        write_data(keys)
        if "mix" in name:
            os.unlink("data/segments")
            write_tables(
                "data", {"utt2spk": dict.fromkeys(keys, "s"), "text": {k: k for k in keys}}
            )
        return command(f"{name} {flags} data {target}")

    def held(folder):
        tables = {n: rows(f"{folder}/{n}") for n in ("text", "segments", "spk2utt", "spk2gender")}
        if name == "extract":
            return tables, {k: m.tobytes() for k, m in read_features(f"scp:{folder}/feats.scp")}
        with open_waves(f"scp:{folder}/wav.scp") as waves:
            return tables, {key: audio.samples.tobytes() for key, audio in waves}

    run_on("ab", "out")
    assert "kept 1 whose source has gone" in run_on("bc", "out")
    run_on("abc", "all")
    assert held("out") == held("all")
    assert "Pruned 1 whose source has gone: 'a" in run_on("bc", "out", "--prune")
    run_on("bc", "fresh")
    assert held("out") == held("fresh")
    assert len(contents("out")) == len(contents("fresh"))


def test_a_listed_file_that_was_deleted_can_be_pruned(command):
    write_data("ab")
    command(f"{COPY} data out")
    os.unlink("disk/a.wav")
    assert "Removed 1 in" in command(f"{COPY} --prune data out", status=1)
    assert (os.listdir("out/wav"), list(rows("out/wav.scp"))) == (["b.wav"], ["b"])


@pytest.mark.parametrize(
    "source",
    [
        "clean/day1",
        "scp:plain.scp",
        "'scp:cat plain.scp |'",
        *(pytest.param(f"scp:{name}.scp", marks=needs_shell) for name in ("dd", "shell")),
    ],
)
def test_inputs_in_the_output_folder_are_never_deleted(command, source):
    write_tree({"audio/day1/a.wav": SOUNDS[0], "audio/day2/b.wav": SOUNDS[1]})
    command(f"{COPY} audio clean")
    for name, entry in {"plain": "{}", "dd": "dd if={} |", "shell": "sh -c 'cat {}' |"}.items():
        Path(f"{name}.scp").write_text(f"a {entry.format('clean/day1/a.wav')}\n")
    command(f"denoise --overwrite --preset=robust2 {source} clean")
    assert_array_equal(pcm("clean/day2/b.wav"), SOUNDS[1])
    log = command(f"denoise --overwrite --prune --preset=robust2 {source} clean")
    assert_array_equal(pcm("clean/day1/a.wav"), SOUNDS[0])
    assert "'day2/b.wav'" in log.partition("Removed 1")[2]
    assert not Path("clean/day2/b.wav").exists()


def test_an_input_is_never_replaced(command):
    write_data("a")
    command(f"{COPY} data out")
    shutil.copy("out/wav.scp", "own.scp")
    log = command("denoise --overwrite 'scp:cat own.scp |' out", status=255)
    assert "both read and written" in log


@pytest.mark.parametrize("flags", ["", "--overwrite"])
def test_an_inbox(command, flags):
    write_tree({"inbox/monday.wav": SOUNDS[0], "inbox/sunday.wav": SOUNDS[1]})
    command(f"{COPY} inbox clean")
    sunday = os.stat("clean/sunday.wav")
    os.unlink("inbox/monday.wav")
    write_tree({"inbox/tuesday.wav": SOUNDS[2]})
    assert "of which 1 are finished" in command(f"{COPY} {flags} inbox clean")
    assert_array_equal(pcm("clean/monday.wav"), SOUNDS[0])
    assert_array_equal(pcm("clean/tuesday.wav"), SOUNDS[2])
    assert os.path.samestat(os.stat("clean/sunday.wav"), sunday)


def test_another_source_or_format_takes_an_outputs_place_only_when_asked(command):
    write_tree({"one/a.wav": SOUNDS[0], "two/a.wav": SOUNDS[1]})
    command(f"{COPY} one out")
    assert f"one{os.sep}a.wav, not from" in command(f"{COPY} two out", status=255)
    assert "a.wav would become a.flac" in command(f"{COPY} --format=flac one out", status=255)
    os.rename("one/a.wav", "one/a.snd")
    assert f"one{os.sep}a.wav, not from" in command(f"{COPY} one out", status=255)
    assert "Removed 1" in command(f"{COPY} --overwrite --format=flac two out")
    assert sorted(contents("out")) == ["out/a.flac", "out/denoise.json"]


def test_what_the_user_changed_or_put_there_goes_only_under_overwrite(command):
    write_tree({f"in/{key}.wav": SOUNDS[0] for key in ("trimmed", "hidden", "gone", "touched")})
    command(f"{COPY} in out")
    status = os.stat("out/hidden.wav")
    mine = {f"out/{key}.wav": SOUNDS[1][:900] for key in ("trimmed", "gone", "own")}
    mine["out/hidden.wav"] = SOUNDS[1]
    write_tree(mine)
    os.utime("out/hidden.wav", ns=(status.st_atime_ns, status.st_mtime_ns))
    os.utime("out/touched.wav", (1, 1))
    os.unlink("in/gone.wav")
    write_tree({f"in/{key}.wav": SOUNDS[2] for key in ("hidden", "own", "touched")})
    for _ in range(2):
        log = command(f"{COPY} --prune in out")
        assert "'gone.wav', 'hidden.wav', 'own.wav', 'trimmed.wav'" in log
        for path, samples in mine.items():
            assert_array_equal(pcm(path), samples)
    assert_array_equal(pcm("out/touched.wav"), SOUNDS[2])
    assert "Replaced 3" in command(f"{COPY} --prune --overwrite in out")
    for name in os.listdir("in"):
        assert_array_equal(pcm(f"out/{name}"), pcm(f"in/{name}"))
    assert not Path("out/gone.wav").exists()


@pytest.mark.parametrize("name", ["denoise", "extract"])
def test_an_edited_table_that_must_change_is_set_aside(command, name):
    for keys in ("a", "ab", "abc"):
        write_data(keys)
        log = command(f"{name} data out")
        assert rows("out/text") == rows("data/text")
        Path("out/text").write_text(f"a-1 corrected after {keys}\n")
    assert "is now text.old2" in log
    assert rows("out/text.old") == {"a-1": "corrected after a"}
    assert rows("out/text.old2") == {"a-1": "corrected after ab"}


def test_features_of_the_old_audio_are_set_aside(command):
    write_data("ab")
    command("denoise data out")
    stale = {name: {"a-1": name} for name in ("feats.scp", "cmvn.scp", "utt2dur", "utt2num_frames")}
    write_tables("out", stale | {"utt2lang": {"a-1": "en"}})
    command("denoise data out")
    assert stale.keys() < set(os.listdir("out"))
    command("denoise --overwrite --preset=robust2 data out")
    assert not stale.keys() & os.listdir("out")
    assert {name: rows(f"out/{name}.old") for name in stale} == stale
    assert rows("out/utt2lang") == {"a-1": "en"}


def test_features_of_two_kinds_are_never_in_one_list(command):
    write_data("ab")
    command("extract data out")
    write_data("b")
    command("extract --overwrite --kind=fbank data out")
    for name, widths in {"feats": {"b-1": 23}, "unlisted": {"a-1": 13}}.items():
        assert {key: m.shape[1] for key, m in read_features(f"scp:out/{name}.scp")} == widths


def test_keys_that_take_their_folders_are_not_listed_twice(command):
    write_tree({"audio/x/1.wav": SOUNDS[0]})
    command("extract audio out")
    write_tree({"audio/y/1.wav": SOUNDS[1]})
    command("extract audio out")
    assert (list(rows("out/feats.scp")), len(os.listdir("out/data"))) == (["x-1", "y-1"], 2)


@pytest.mark.parametrize("flags", ["", "--wav-files"])
def test_a_mix_that_fails_changes_nothing(command, flags):
    write_data("ab")
    line = f"mix --noise=disk/a.wav {flags} --write-clean=clean scp:data/wav.scp out"
    command(line)
    before = contents("out"), contents("clean")
    os.unlink("disk/b.wav")
    command(f"{line} --seed=1", status=255)
    assert (contents("out"), contents("clean")) == before
    assert not list(Path().rglob(".partial*"))


def test_mix_gives_the_same_audio_as_plain_files(command):
    write_data("ab")
    command("mix --noise=disk/a.wav scp:data/wav.scp out")
    with open_waves("scp:out/wav.scp") as waves:
        expected = {key: audio.samples[:, 0] for key, audio in waves}
    log = command("mix --noise=disk/a.wav --wav-files scp:data/wav.scp out")
    assert "'wav.ark'" in log.partition("Removed 1")[2]
    assert rows("out/wav.scp") == {key: os.path.abspath(f"out/wav/{key}.wav") for key in "ab"}
    for key, samples in expected.items():
        assert_array_equal(pcm(f"out/wav/{key}.wav"), samples)
    shutil.copy("out/wav.scp", "own.scp")
    log = command("mix --snr=clean --wav-files --overwrite scp:own.scp out", status=255)
    assert "both read and written" in log


@pytest.mark.parametrize("has_ledger", [False, True])
def test_a_folder_that_an_earlier_mix_wrote(command, has_ledger):
    """Its keys ended in the condition, and it recorded no settings."""
    write_data("ab")
    command("mix --snr=clean --all scp:data/wav.scp out")
    os.unlink("out/mix.json")
    ledger = json.loads(Path("out/.mix/ledger.json").read_text())
    ledger["outputs"] = {
        f"{key[-1]}-clean": [made[0], key[-1], "", "", made[4]]
        for key, made in ledger["outputs"].items()
    }
    Path("out/.mix/ledger.json").write_text(json.dumps(ledger))
    if not has_ledger:
        shutil.rmtree("out/.mix")
    before = contents("out")
    write_data("b")
    line = "mix --noise=disk/a.wav --all scp:data/wav.scp out"
    assert "pass --overwrite" in command(line, status=255)
    assert contents("out") == before
    command(f"{line} --overwrite")
    assert list(rows("out/wav.scp")) == ["a-10-b"]
    if has_ledger:
        with open_waves("scp:out/unlisted.scp") as waves:
            assert [(k, w.samples.tobytes()) for k, w in waves] == [
                ("a-clean", SOUNDS[0].tobytes())
            ]
    else:
        assert Path("out/wav.ark.old").read_bytes() == before["out/wav.ark"]


def test_other_conditions_replace_a_folders_mixtures_only_when_asked(command):
    write_data("a")
    line = "mix --noise=disk/a.wav --all scp:data/wav.scp out"
    command(f"{line} --snr=5,-5")
    before = contents("out")
    assert "--snr was '5,-5' but is now '0'" in command(f"{line} --snr=0", status=255)
    assert contents("out") == before
    command(f"{line} --snr=0 --overwrite")
    assert list(rows("out/wav.scp")) == ["a-0-a"]


@pytest.mark.parametrize(
    "name", [COPY, "extract", "segment --data-dir --threshold=0 --min-speech=0"]
)
@pytest.mark.parametrize("fault", ["emptied", "missing", "folder link", "file link"])
def test_pruning_spares_a_part_of_a_folder_that_may_be_offline(command, name, fault):
    write_tree({"in/a.wav": SOUNDS[0], "in/gone.wav": SOUNDS[1], "disk/b.wav": SOUNDS[2]})
    Path("disk/b.txt").write_text("words")
    if fault == "folder link":
        symlink("../disk", "in/day")
    elif fault == "file link":
        for file in ("b.wav", "b.txt"):
            symlink(f"../disk/{file}", f"in/{file}")
    else:
        shutil.copytree("disk", "in/day")
    command(f"{name} in out")
    shutil.rmtree("disk" if "link" in fault else "in/day")
    if fault == "emptied":
        os.makedirs("in/day/lost+found")
        Path("in/day/.DS_Store").touch()
    os.unlink("in/gone.wav")
    assert "Pruned 1 " in command(f"{name} --prune in out", status=int(fault == "file link"))
    if name == COPY:
        kept = sorted(path.name for path in Path("out").rglob("[abg]*.*"))
        assert kept == ["a.wav", "b.txt", "b.wav"]
    else:
        assert list(rows("out/wav.scp")) == ["a", "b"]


def test_records_that_cannot_be_trusted(command):
    write_data("a")
    command(f"{COPY} data out")
    Path("out/.shards/ledger.json").write_text("{")
    assert "ledger.json is damaged; remove it" in command(f"{COPY} data out", status=255)
    os.unlink("out/.shards/ledger.json")
    assert "WARNING" not in command(f"{COPY} data out")
    Path("out/denoise.json").write_text(json.dumps({"version": 3}))
    assert "from a newer release" in command(f"{COPY} --overwrite data out", status=255)
