"""The promises of frontend.h."""

import ctypes
import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from frontend import Denoiser, SpeechDetector, __version__, _core

from c_library import NAMES, Library, Shape
from support import DATA, ROOT, noisy_speech, run

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def library(prefix):
    return Library(prefix)


@pytest.fixture
def plan_for(command, library):
    def export(options):
        command(f"export {options} p.plan")
        return library.plan_open(b"p.plan")

    return export


@pytest.mark.skipif(sys.platform != "linux", reason="it asks the GNU nm")
def test_it_exports_what_the_header_declares_and_nothing_else(prefix):
    declared = set(re.findall(r"(frontend_\w+)\(\w", (prefix / "include/frontend.h").read_text()))
    listed = run(
        ["nm", "--dynamic", "--defined-only", "--just-symbols", prefix / "lib/libfrontend.so"]
    )
    assert set(listed.stdout.decode().split()) == declared == NAMES


@pytest.mark.skipif(sys.platform != "linux", reason="it asks the GNU readelf")
def test_every_build_has_one_soname(prefix):
    assert b"[libfrontend.so.0]" in run(["readelf", "-d", prefix / "lib/libfrontend.so"]).stdout


BY_CMAKE = f"""cmake_minimum_required(VERSION 3.19)
project(example C)
set(PACKAGE_VERSION 7)
find_package(frontend 99 QUIET)
if(frontend_FOUND)
  message(FATAL_ERROR "It passes for any version")
endif()
find_package(frontend 0.2 REQUIRED)
if(NOT "${{PACKAGE_VERSION}} ${{frontend_VERSION}}" STREQUAL "7 {__version__}")
  message(FATAL_ERROR "The versions are ${{PACKAGE_VERSION}} and ${{frontend_VERSION}}")
endif()
add_executable(example example.c)
target_link_libraries(example frontend::frontend)
"""


@pytest.mark.parametrize("tool", ["pkg-config", "cmake"])
def test_the_manuals_example(prefix, command, tool):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    page = (ROOT / "docs" / "deployment.md").read_text("utf-8")
    Path("example.c").write_text(re.search(r"(?s)```c\n(.*?)```", page)[1])
    Path("CMakeLists.txt").write_text(BY_CMAKE)
    script = {
        "pkg-config": re.search(r"(?m)^export PKG_CONFIG_PATH.*\ncc .*", page)[0],
        "cmake": 'cmake -S . -B . -DCMAKE_PREFIX_PATH="$prefix" && cmake --build .',
    }
    run(["sh", "-ec", script[tool]], env=os.environ | {"prefix": str(prefix)})
    command("export --kind=denoise --preset=voice-live voice.plan")
    samples = noisy_speech()
    result = run(["./example", "voice.plan"], input=samples.tobytes())
    assert result.stdout == Denoiser(preset="voice-live")(samples).tobytes()


def test_shapes(library, plan_for):
    def shape_of(plan, rate, channels):
        shape = Shape()
        assert library.plan_shape(plan, rate, channels, shape) == 0
        return tuple(getattr(shape, name) for name, _ in Shape._fields_)

    assert library.version().decode() == __version__
    audio = plan_for("--kind=denoise --preset=voice-live")
    assert shape_of(audio, 48000, 2) == (2, 1, 1, 48000, Denoiser(48000, preset="voice-live").delay)
    features = plan_for("--post=cms,deltas")
    assert shape_of(features, 16000, 1) == (39, 0, 0, 100, -1)
    assert library.plan_kind(features) == b"mfcc"
    assert [library.plan_rate(features, index) for index in (0, 1, -1)] == [16000, 0, 0]


def test_every_failure_has_a_message(library, plan_for):
    def fails(result, cause):
        assert result in (None, -1)
        assert cause in library.error().decode()

    plan, buffer = plan_for("--post=cms"), np.zeros(1000, np.float32)
    address = buffer.ctypes.data
    fails(library.plan_open(None), "path is NULL")
    fails(library.plan_open(b"."), "cannot read .")
    fails(library.plan_from_memory(None, 5), "buffer is NULL")
    fails(library.plan_from_memory(b"", 0), "not a plan")
    fails(library.plan_shape(None, 16000, 1, Shape()), "plan is NULL")
    fails(library.plan_shape(plan, 16000, 1, ctypes.POINTER(Shape)()), "shape is NULL")
    fails(library.stream_open(plan, 8000, 1, None, 0), "takes 16000 Hz")
    fails(library.stream_open(plan, 16000, 0, None, 0), "from 1 to 256 channels")
    fails(library.stream_open(plan, 16000, 1, None, 1), "only for a plan that gives audio")
    fails(library.stream_open(plan, 16000, 1, None, 2), "detects no voice")
    fails(library.stream_open(plan, 16000, 1, None, 4), "flag is unknown")
    fails(library.stream_flush(None), "stream is NULL")

    stream = library.stream_open(plan, 16000, 1, None, 0)
    fails(library.stream_push(stream, address, -1), "count is out of range")
    fails(library.stream_read_int16(stream, address, 1), "only audio")
    fails(library.stream_read_voice(stream, address, 1), "FRONTEND_WITH_VOICE")
    fails(library.stream_read_turn(stream, 0.5, 0, 0, None), "FRONTEND_WITH_VOICE")
    fails(library.stream_read_turn(stream, np.nan, 0, 0, None), "threshold must be")
    fails(library.stream_read_turn(stream, 0.5, 0, -1, None), "min_pause must be")
    buffer[5] = np.nan
    fails(library.stream_push(stream, address, 1000), "NaN")
    fails(library.stream_push(stream, address, 1), "frontend_stream_reset")
    buffer[5] = 0
    assert library.stream_reset(stream, None) == 0
    assert (library.stream_push(stream, address, 1000), library.stream_flush(stream)) == (0, 4)
    fails(library.stream_push(stream, address, 1), "frontend_stream_reset")


PAUSE = np.zeros(24000, np.int16)
CALL = np.r_[PAUSE, noisy_speech(1.0), PAUSE, noisy_speech(1.0)]


def turns_of(library, stream, samples, rules=(0.5, 0, 0)):
    events, seconds = [], ctypes.c_double()
    for piece in (*np.array_split(samples, 37), None):
        if piece is None:
            assert library.stream_flush(stream) >= 0
        else:
            assert library.stream_push_int16(stream, piece.ctypes.data, len(piece)) >= 0
        while kind := library.stream_read_turn(stream, *rules, ctypes.byref(seconds)):
            events.append(({1: "start", 2: "end"}[kind], seconds.value))
    return events


def test_turns_are_those_of_python(library, plan_for):
    stream = library.stream_open(plan_for("--kind=vad --preset=voice-live"), 16000, 1, None, 2)
    for rules in ((0.5, 0, 0), (0.6, 0.1, 0.5)):
        options = dict(zip(("threshold", "min_speech", "min_pause"), rules, strict=True))
        python = SpeechDetector(preset="voice-live").turns(**options)
        expected = python.push(CALL) + python.flush()
        assert turns_of(library, stream, CALL, rules) == expected
        assert len(expected) >= 4
        assert library.stream_reset(stream, None) == 0


@pytest.mark.parametrize(("kind", "rate"), [("denoise", 100), ("fbank --frame-shift=20", 50)])
def test_turns_come_beside_audio_and_features(library, plan_for, kind, rate):
    stream = library.stream_open(plan_for(f"--kind={kind} --preset=voice-live"), 16000, 1, None, 2)
    voice, rules = np.empty(1000, np.float32), (0.5, 0.1, 0.5)
    library.stream_push_int16(stream, CALL.ctypes.data, len(CALL))
    library.stream_flush(stream)
    count = library.stream_read_voice(stream, voice.ctypes.data, len(voice))
    expected = _core.TurnDecider(rate).push(voice[:count], _core.TurnRules(*rules), True)

    # The probabilities of the opening pause are read, and must still count for the times.
    library.stream_reset(stream, None)
    library.stream_push_int16(stream, CALL.ctypes.data, 8000)
    assert library.stream_read_voice(stream, voice.ctypes.data, len(voice)) > 20
    found = turns_of(library, stream, CALL[8000:], rules)
    assert [(name == "start", time) for name, time in found] == expected
    assert len(found) >= 4


def test_turns_refuse_several_columns(library, plan_for):
    stream = library.stream_open(plan_for("--kind=vad --channel=each"), 16000, 2, None, 2)
    assert library.stream_read_turn(stream, 0.5, 0, 0, None) == -1
    assert b"a stream for each channel" in library.error()


@pytest.fixture(scope="module")
def live_streams(compiled):
    return compiled(HERE / "live_streams.cpp")


MAPPING = f"--num-ceps=3 --use-energy=false --post=deltas,map:{DATA}/models/v1/splice.npz"


@pytest.mark.parametrize(
    ("options", "channels"),
    [
        ("--kind=denoise --preset=voice-live", 2),
        ("--kind=denoise --preset=voice-live --mono", 2),
        ("--kind=denoise --suppress=lsa", 2),
        ("--kind=vad --preset=voice-live", 1),
        ("--kind=beamform --dereverb=false --suppress=none --sample-frequency=8000", 2),
        ("--preset=live --allow-downsample --post=cms,mvn,heq,agn,arma,deltas --post-window=1", 1),
        ("--kind=plp --preset=robust", 1),
        ("--suppress=mfcc-mmse", 1),
        (MAPPING, 1),
    ],
)
def test_threads_share_a_plan_and_a_warm_stream_allocates_nothing(
    command, live_streams, options, channels
):
    command(f"export {options} p.plan")
    assert int(run([live_streams, "p.plan", channels]).stdout) == 0


def test_allocations_would_be_noticed(command, live_streams):
    command("export --dereverb --dereverb-block=1 p.plan")
    assert int(run([live_streams, "p.plan", 1]).stdout) > 0


def test_no_altered_plan_crashes_or_hangs_it(prefix):
    ran, refused = map(
        int, run([sys.executable, HERE / "fuzz_plans.py", prefix, 600]).stdout.split()
    )
    assert min(ran, refused) > 100
