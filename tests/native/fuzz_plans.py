"""Runs altered plans, whose checksum is right, through the C library.

Usage: fuzz_plans.py PREFIX CASES [SEED [FIRST]]. A plan may be refused, but with a message, and may
not crash or hang. It prints how many ran and how many were refused; after a fault, the file `case`
has that case's number, and what it changed.
 It is most useful on the build of `make sanitize`.
"""

import faulthandler
import random
import sys
from array import array
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from unittest.mock import patch

import numpy as np

from frontend import _exporting
from frontend._cli.export import _export
from frontend._options.methods import METHODS
from frontend._plan import sealed, to_bytes

from c_library import Library, Shape

SECONDS_PER_CASE = 30
NUMBERS = [0, 1, -1, 2, 3, 7, 100, 4097, 65536, 2**24, 2**30, 2**31, 2**62, -(2**31), 0.5, -0.5]
NUMBERS += [1e-30, 1e30, 3e38, 1e300, float("nan"), float("inf"), -float("inf")]
MAPPING = Path(__file__).parents[1] / "data" / "models" / "v1" / "joint-lda.npz"
AT_8_KHZ = {"sample_frequency": 8000}
SEEDS = [
    *(("fbank", {"suppress": name, **AT_8_KHZ}) for name in METHODS),
    ("mfcc", {"preset": "voice", "post": "mvn,arma,deltas", "snip_edges": False, **AT_8_KHZ}),
    ("plp", {"post": "heq,agn", "post_window": 0.1, "suppress": "lsa", "noise": "spp"}),
    ("mfcc", {"num_ceps": 3, "use_energy": False, "post": f"deltas,map:{MAPPING}"}),
    ("spectrogram", {"return_raw_fft": True}),
    ("whisper", {"post": "heq"}),
    ("etsi", {"post": "cms,agn", "compression": "power"}),
    ("afe", {"derivatives": True, "drop_frames": True, "post": "splice:1"}),
    ("denoise", {"suppress": "mse", "link_channels": True, **AT_8_KHZ}),
    ("denoise", {"suppress": "mel-lsa", "resample": 11025, "channel": 1, **AT_8_KHZ}),
    ("denoise", {"preset": "voice-live", **AT_8_KHZ}),
    ("beamform", {"dereverb_taps": 2, "suppress": "none", **AT_8_KHZ}),
    ("vad", AT_8_KHZ),
]


def as_tree(value):
    """A copy in dictionaries and lists, which can be changed."""
    value = value._asdict() if hasattr(value, "_asdict") else value
    if isinstance(value, Mapping):
        return {name: as_tree(inner) for name, inner in value.items() if inner is not None}
    return list(map(as_tree, value)) if isinstance(value, list | tuple) else value


def places(tree):
    for name, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield tree, name
        if isinstance(value, dict | list):
            yield from places(value)


def altered(value, others, rng):
    if isinstance(value, np.ndarray):
        matrix = np.atleast_2d(value).astype(np.float32)
        with np.errstate(all="ignore"):
            scaled = matrix * np.float32(rng.choice([0, -1, 50, 1e10, 1e30]))
        shapes = matrix[1:], matrix[:, 1:], matrix[:0], matrix[:, :0], matrix[:0, :0], matrix.T
        return rng.choice([*shapes, np.tile(matrix, 2), matrix * 0 + 1, scaled, scaled, scaled])
    if isinstance(value, array):
        return array("d", rng.choice([[], value[1:], value * 9, [x * 1e300 for x in value]]))
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return rng.choice(
            [rng.choice(NUMBERS), rng.choice([value + 1, value - 1, value * 2, value / 2])]
        )
    if isinstance(value, list):
        return rng.choice([[], value[1:], value[:-1], value[::-1], value * 2])
    return as_tree(rng.choice([other for other in others if type(other) is type(value)]))


def damaged(seed, others, rng):
    """Returns the bytes, and the changes in words."""
    tree, changes = as_tree(seed), []
    for _ in range(rng.choice([1, 1, 2, 3])):
        # Most of a network's entries are weights, and alike.
        found = list(places(tree))
        weights = [0.2 if isinstance(o[name], np.ndarray) else 1 for o, name in found]
        owner, name = rng.choices(found, weights)[0]
        if rng.random() < 0.04:
            del owner[name]
        else:
            owner[name] = altered(owner[name], others, rng)
            if isinstance(owner[name], int):
                owner[name] = min(owner[name], 2**63 - 1)
            changes.append(f"{name}={owner[name]!r:.60}")
    data = to_bytes(tree)
    if rng.random() < 0.15:
        body, at = bytearray(data[16:-4]), rng.randrange(min(len(data), 3000))
        body[at : at + rng.choice([0, 1, 1, 4])] = rng.randbytes(rng.choice([0, 1, 1, 4]))
        data = sealed(bytes(body))
    return data, changes


def runs(library, data, rng):
    samples = np.random.default_rng(0).standard_normal(2 * 2500, np.float32) / 10
    samples[1000:2400] = 0
    shape, stream = Shape(), None
    plan = library.plan_from_memory(data, len(data))
    try:
        rate = library.plan_rate(plan, 0)
        channels = 2 if library.plan_kind(plan) in (b"denoise", b"beamform") else 1
        if library.plan_shape(plan, rate, channels, shape) < 0:
            return False
        flags = 2 * shape.has_voice + (shape.is_audio and rng.random() < 0.2)
        stream = library.stream_open(plan, rate, channels, None, flags)
        row = np.empty(shape.columns, np.float32)
        for count in (1, 2500, 0, 700, None):
            if count is None:
                ready = library.stream_flush(stream)
            else:
                ready = library.stream_push(stream, samples.ctypes.data, count)
            if ready < 0:
                return False
            assert library.stream_read(stream, row.ctypes.data, 1) == min(ready, 1)
        return True
    finally:
        library.stream_close(stream)
        library.plan_close(plan)


def main(prefix, cases, seed="0", first="0"):
    library, counts = Library(Path(prefix)), Counter()
    with patch.object(_exporting, "to_bytes", as_tree):
        seeds = [_export(kind, dict(options)) for kind, options in SEEDS]
    others = [owner[name] for tree in seeds for owner, name in places(tree)]
    for number in range(int(first), int(cases)):
        rng = random.Random(f"{seed} {number}")
        data, changes = damaged(rng.choice(seeds), others, rng)
        Path("case").write_text(f"{number} {changes}\n")
        faulthandler.dump_traceback_later(SECONDS_PER_CASE, exit=True)
        has_run = runs(library, data, rng)
        assert has_run or library.error()
        counts[has_run] += 1
    print(counts[True], counts[False])


if __name__ == "__main__":
    main(*sys.argv[1:])
