"""Ordinary files that the libraries fail on, or misread without a word."""

import gc
import os
import struct
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from frontend import FrontendError, FrontendWarning, read_audio
from frontend._formats.audio import writing
from frontend._formats.audio.recordings import open_recording
from frontend._formats.io.sink import replacing

from support import DATA, noisy_speech, optional, wav_bytes

INPUTS = DATA / "inputs"
SPEECH = noisy_speech()
ID3V2 = b"ID3\3\0\0\0\0\0\x20" + bytes(32)
ID3V1 = b"TAG".ljust(128)
APE = b"".join(b"APETAGEX" + struct.pack("<4I8x", 2000, 32, 0, f << 24) for f in (0xA0, 0x80))
TRAILERS = {
    "id3v1": ID3V1,
    "plus in the title": b"TAG+".ljust(128),
    "extended": b"TAG+".ljust(227) + ID3V1,
    "id3v2": ID3V2,
    "ape": APE + ID3V1,
    "padding": bytes(999),
}


def read(data):
    Path("case").write_bytes(data)
    return read_audio("case")[0]


def by_ffmpeg(path, track=0):
    with optional("av").open(str(path)) as container:
        return np.concatenate([frame.to_ndarray()[0] for frame in container.decode(audio=track)])


@pytest.mark.parametrize("trailer", TRAILERS)
@pytest.mark.parametrize("name", ["id3v1.flac", "no_length.flac", "intact_vbr.mp3"])
def test_tags_before_between_and_after_the_audio_change_nothing(name, trailer):
    data = (INPUTS / name).read_bytes()[: -128 if "id3v1" in name else None]
    plain, tag = read(data), TRAILERS[trailer]
    assert_array_equal(read(data + tag), plain)
    assert_array_equal(read(ID3V2 + data + tag + data + tag), np.tile(plain, 2))


def test_joined_flac_with_a_tag_between():
    first = soundfile.read(INPUTS / "id3v1.flac", dtype="float32")[0]
    assert_array_equal(read_audio(INPUTS / "joined_id3.flac")[0], np.tile(first, 2))


@pytest.mark.parametrize("form", ["WAV", "AIFF", "AU"])
def test_a_cut_behind_a_tag_is_named(form):
    data = ID3V2 + wav_bytes(SPEECH, format=form)
    assert_array_equal(read(data) * 32768, SPEECH)
    with pytest.warns(FrontendWarning, match="1000 bytes shorter"):
        assert_array_equal(read(data[:-1000]) * 32768, SPEECH[:-500])


def test_the_centre_of_opus_is_the_third_channel():
    levels = read_audio(INPUTS / "centre.opus")[0].std(axis=0)
    assert list(levels > 0.01 * levels.max()) == [False, False, True, False, False, False]


def test_pyav_goes_on_where_libsndfile_gives_up(monkeypatch):
    expected = by_ffmpeg(INPUTS / "from_mkv.opus")
    assert len(expected) >= 3 * 48000
    assert_array_equal(read_audio(INPUTS / "from_mkv.opus")[0], expected)
    monkeypatch.setattr(
        "frontend._formats.audio.sndfile.BLOCK_VALUES", 10000
    )  # So that it gives some.
    joined = read_audio(INPUTS / "from_mkv.opus")[0]
    with soundfile.SoundFile(INPUTS / "from_mkv.opus") as sound:
        assert_array_equal(joined[:90000], sound.read(90000, "float32"))
    assert_array_equal(joined[90000:], expected[90000 - 10 :])  # libsndfile starts that early.


def test_mpeg_audio_in_a_program_stream():
    expected = by_ffmpeg(INPUTS / "low_rate.mpg")
    assert len(expected) / 44100 == pytest.approx(3, abs=0.01)
    assert_array_equal(read_audio(INPUTS / "low_rate.mpg")[0] * 32768, expected)


@pytest.mark.parametrize("name", ["from_mkv.opus", "low_rate.mpg"])
def test_without_pyav_they_are_refused_with_the_install_command(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(FrontendError, match=rf"{name}.*pip install"):
        read_audio(INPUTS / name)


def test_the_default_track_is_read_and_the_others_are_named():
    expected = by_ffmpeg(INPUTS / "two_tracks.mkv", track=1)
    with pytest.warns(FrontendWarning, match="of its 2 audio tracks, only number 2"):
        assert_array_equal(read_audio(INPUTS / "two_tracks.mkv")[0], expected)
    assert expected.std() > 0.01


@pytest.mark.parametrize(
    ("name", "message"),
    [("late.mp4", r"1\.[45]\d s of video before the audio"), ("hole.m4a", r"gaps, of 0\.19 s")],
)
def test_lost_timing_is_named(name, message):
    expected = by_ffmpeg(INPUTS / name)
    with pytest.warns(FrontendWarning, match=message):
        assert_array_equal(read_audio(INPUTS / name)[0], expected)


def test_eight_channels_of_aac():
    optional("av")
    samples, rate = read_audio(INPUTS / "eight.m4a")
    assert_allclose((len(samples) / rate, samples.shape[1]), (0.5, 8), atol=0.02)
    assert (samples.std(axis=0) > 0.001).all()


def test_a_tag_that_is_not_utf8_is_harmless():
    optional("av")
    data = (INPUTS / "memo.m4a").read_bytes()
    assert b"Lavf" in data
    assert_array_equal(read(data.replace(b"Lavf", b"L\xe9vf")), read(data))


def test_a_codec_s_short_frames_are_gathered():
    """Passed on one by one, they made `denoise` five times slower."""
    optional("av")
    with open_recording(str(INPUTS / "low_rate.mpg")) as recording:
        assert len(list(recording.blocks())) <= 2


@pytest.mark.skipif(sys.platform != "linux", reason="threads are counted in /proc")
def test_ffmpeg_leaves_no_threads_for_a_forked_child_to_wait_for():
    optional("av")
    stream = writing.Stream("in", 16000, 1, "PCM_16", None, [SPEECH[:, None].astype(np.float32)])
    before = set(os.listdir("/proc/self/task"))
    gc.disable()
    try:
        with replacing("a.m4a") as sink:
            writing.write_file(sink, "m4a", stream)
        read_audio("a.m4a")
        assert set(os.listdir("/proc/self/task")) <= before
    finally:
        gc.enable()
