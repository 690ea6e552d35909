"""Ordinary files that the libraries fail on, or misread without a word."""

import gc
import os
import struct
import sys
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from frontend import FrontendWarning, read_audio
from frontend._formats.audio import writing
from frontend._formats.audio.recordings import open_recording
from frontend._formats.io.sink import replacing

from support import DATA, noisy_speech, wav_bytes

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
    "lyrics": b"LYRICSBEGININD0000210000021LYRICS200" + ID3V1,
    "padding": bytes(999),
}


def read(data):
    Path("case").write_bytes(data)
    return read_audio("case")[0]


def by_ffmpeg(path, track=0):
    with av.open(str(path)) as container:
        return np.concatenate([frame.to_ndarray()[0] for frame in container.decode(audio=track)])


@pytest.mark.parametrize("trailer", TRAILERS)
@pytest.mark.parametrize(
    "name", ["id3v1.flac", "no_length.flac", "intact_vbr.mp3", "no_length_vbr.mp3"]
)
def test_tags_before_between_and_after_the_audio_change_nothing(name, trailer):
    data = (INPUTS / name).read_bytes()[: -128 if "id3v1" in name else None]
    plain, tag = read(data), TRAILERS[trailer]
    if name == "no_length.flac" and int(av.__version__.split(".")[0]) < 18:
        with pytest.warns(FrontendWarning, match="left out"):  # It drops the frame before the tag.
            assert_array_equal(read(data + tag)[:15000], plain[:15000])
        return
    assert_array_equal(read(data + tag), plain)
    # With nothing to part them, MP3s are one stream, and the first fades into the second.
    is_one_stream = (name, trailer) == ("no_length_vbr.mp3", "padding")
    joined = read(ID3V2 + data + tag + data + tag)
    assert_allclose(joined, np.tile(plain, 2), rtol=0, atol=0.01 if is_one_stream else 0)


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


def test_opus_that_ffmpeg_took_from_a_video():
    expected = by_ffmpeg(INPUTS / "from_mkv.opus")
    assert len(expected) >= 3 * 48000
    assert_array_equal(read_audio(INPUTS / "from_mkv.opus")[0], expected)


@pytest.mark.parametrize("rate", [8000, 12000, 16000, 24000, 48000])
def test_opus_has_the_rate_length_and_timing_of_its_source(rate):
    source = SPEECH[:12345] / 32768
    soundfile.write("a.opus", source, rate, "OPUS", format="OGG")
    samples, found = read_audio("a.opus")
    assert (found, len(samples)) == (rate, len(source))
    assert np.correlate(samples, source[50:-50]).argmax() == 50
    assert np.corrcoef(samples, source)[0, 1] > 0.95


def test_mpeg_audio_in_a_program_stream():
    expected = by_ffmpeg(INPUTS / "low_rate.mpg")
    assert len(expected) / 44100 == pytest.approx(3, abs=0.01)
    assert_array_equal(read_audio(INPUTS / "low_rate.mpg")[0] * 32768, expected)


def test_the_default_track_is_read_and_the_others_are_named():
    expected = by_ffmpeg(INPUTS / "two_tracks.mkv", track=1)
    with pytest.warns(FrontendWarning, match="of its 2 audio tracks, only number 2"):
        assert_array_equal(read_audio(INPUTS / "two_tracks.mkv")[0], expected)
    assert expected.std() > 0.01


def test_a_gap_is_named():
    with pytest.warns(FrontendWarning, match=r"gaps, of 0\.19 s"):
        assert_array_equal(read_audio(INPUTS / "hole.m4a")[0], by_ffmpeg(INPUTS / "hole.m4a"))


def test_audio_that_starts_late_stays_in_time_with_its_video(monkeypatch):
    sound = by_ffmpeg(INPUTS / "late.mp4")
    samples, rate = read_audio(INPUTS / "late.mp4")
    assert len(samples) / rate == pytest.approx(4.5, abs=0.01)
    assert_array_equal(samples, np.r_[np.zeros(len(samples) - len(sound)), sound])
    monkeypatch.setattr("frontend._formats.audio.media._LATEST_START", 1)
    with pytest.warns(FrontendWarning, match=r"1\.44 s of video before the audio"):
        assert_array_equal(read_audio(INPUTS / "late.mp4")[0], sound)


def test_eight_channels_of_aac():
    samples, rate = read_audio(INPUTS / "eight.m4a")
    assert_allclose((len(samples) / rate, samples.shape[1]), (0.5, 8), atol=0.02)
    assert (samples.std(axis=0) > 0.001).all()


def test_a_tag_that_is_not_utf8_is_harmless():
    data = (INPUTS / "memo.m4a").read_bytes()
    assert b"Lavf" in data
    assert_array_equal(read(data.replace(b"Lavf", b"L\xe9vf")), read(data))


def test_a_codec_s_short_frames_are_gathered():
    """Passed on one by one, they made `denoise` five times slower."""
    with open_recording(str(INPUTS / "low_rate.mpg")) as recording:
        assert len(list(recording.blocks())) <= 2


@pytest.mark.skipif(sys.platform != "linux", reason="threads are counted in /proc")
def test_ffmpeg_leaves_no_threads_for_a_forked_child_to_wait_for():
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
