"""Random sequences of adding, removing, editing, killing and rerunning lose nothing."""

import os
import random
from pathlib import Path

import pytest
from reruns import contents, pcm, rows, write_tables, write_tree

from frontend import Denoiser, Extractor, read_features
from frontend._cli import main

from support import white_noise

SEEDS = int(os.environ.get("RERUN_SEEDS", "2"))


class Killed(BaseException):
    pass


def run_until_killed(arguments, changes):
    """After that many renamings and removals nothing more happens, not even cleaning up."""

    def mortal(function):
        def call(*paths, **options):
            nonlocal changes
            if (changes := changes - 1) < 0:
                raise Killed
            return function(*paths, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "rename", "unlink"):
            patch.setattr(os, name, mortal(getattr(os, name)))
        try:
            return main(arguments)
        except Killed:
            return None


class User:
    """Knows what each key should hold, from the Python classes and not from any record."""

    def __init__(self, name, source, seed):
        self.name, self.source, self.random = name, source, random.Random(seed)
        self.is_audio = name == "denoise"
        self.waves, self.edits = {}, {}
        self.right = {}  # What each output may hold. A killed run leaves it either old or new.
        self.may_go = set()  # The keys that --prune was asked to remove.
        self.strength, self.needs_overwrite = 1, False
        for _ in range(3):
            self.add()

    def add(self):
        """A new recording, or a new take of an old one."""
        key = f"k{self.random.randrange(8)}"
        self.waves[key] = white_noise(self.random.randrange(500, 900), self.random.randrange(999))
        write_tree({f"in/{key}.wav": self.waves[key]})

    def remove(self):
        if len(self.waves) > 1:
            key = self.random.choice(sorted(self.waves))
            del self.waves[key]
            os.unlink(f"in/{key}.wav")

    def edit(self):
        if paths := sorted(p for p in contents("out") if p.endswith((".wav", ".ark"))):
            path = Path(self.random.choice(paths))
            data = path.read_bytes()
            mark = self.random.randbytes(4)
            path.write_bytes(data[:-4] + mark if self.is_audio else data + mark.hex().encode())
            self.edits[path.as_posix()] = path.read_bytes()

    def change_settings(self):
        self.strength, self.needs_overwrite = 1.5 - self.strength, True

    def expected(self, key):
        options = {"suppress": "lsa", "strength": self.strength}
        make = Denoiser(**options) if self.is_audio else Extractor(**options)
        return make(self.waves[key], key=key).tobytes()

    def outputs(self):
        if self.is_audio:
            return {path.stem: pcm(path).tobytes() for path in Path("out").rglob("*.wav")}
        lists = [path for path in ("out/unlisted.scp", "out/feats.scp") if os.path.exists(path)]
        return {key: m.tobytes() for path in lists for key, m in read_features(f"scp:{path}")}

    def rerun(self):
        offline, is_killed, prune, overwrite = (self.random.random() < 0.25 for _ in range(4))
        overwrite = overwrite or self.needs_overwrite
        flags = ["--prune"] * prune + ["--overwrite"] * overwrite
        method = ["--suppress=lsa", f"--strength={self.strength}"]
        tables = {
            "wav.scp": {key: f"in/{key}.wav" for key in self.waves},
            "utt2spk": {key: f"s{key}" for key in self.waves},
            "text": {key: f"words of {key}" for key in self.waves},
        }
        write_tables("data", tables)
        inputs, listed = contents("in"), rows("out/wav.scp").keys()
        for key, value in self.outputs().items():
            self.right.setdefault(key, set()).add(value)
        for key in self.right.keys() & self.waves.keys():
            self.right[key].add(self.expected(key))
        if prune:
            self.may_go |= self.right.keys() - self.waves.keys()
        if offline:
            os.rename("in", "away")
        changes = self.random.randrange(30) if is_killed else 10**6
        status = run_until_killed([self.name, *flags, *method, self.source, "out"], changes)
        if offline:
            os.rename("away", "in")

        assert contents("in") == inputs
        assert offline or status in (0, None)
        self.needs_overwrite &= status != 0
        files = contents("out")
        self.edits = {p: b for p, b in self.edits.items() if not overwrite or files.get(p) == b}
        for path, edited in list(self.edits.items()):
            if files.get(path) != edited:
                assert edited in [files[name] for name in files if name.startswith(f"{path}.old")]
                del self.edits[path]
        after = self.outputs()
        for key in self.right.keys() - self.may_go:
            if key in after or status is not None or self.is_audio:  # Else it is between lists.
                assert after[key] in self.right[key]
        if self.is_audio:
            assert listed - self.may_go <= rows("out/wav.scp").keys()
        if status == 0:
            self.check_finished(after, prune)
            self.right, self.may_go = {}, set()

    def check_finished(self, after, prune):
        edited = {Path(path).stem for path in self.edits}
        for key in self.waves.keys() - edited:
            assert after[key] == self.expected(key)
        if prune and not self.edits:
            assert after.keys() == self.waves.keys()
        assert not list(Path("out").rglob(".partial*"))
        if self.source == "data":
            keys = rows("out/wav.scp").keys()
            assert keys | rows("out/unlisted.scp").keys() >= after.keys() - edited
            assert keys | rows("out/unlisted.scp").keys() <= after.keys()
            assert rows("out/text") == {key: f"words of {key}" for key in keys}
            assert rows("out/spk2utt") == {f"s{key}": key for key in keys}


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("source", ["in", "data"])
@pytest.mark.parametrize("name", ["denoise", "extract"])
def test_nothing_is_lost(name, source, seed):
    user = User(name, source, seed)
    actions = user.rerun, user.add, user.remove, user.edit, user.change_settings
    for action in user.random.choices(actions, (8, 4, 3, 1, 1), k=70):
        action()
