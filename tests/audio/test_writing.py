"""What each format makes of the audio: all of it, or a refusal."""

import os
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from frontend import FrontendError, read_audio
from frontend._formats.audio import writing
from frontend._formats.audio.recordings import open_recording
from frontend._formats.io.sink import replacing

from platforms import limiting_files, symlink
from support import frontend, noisy_speech, wav_bytes

SPEECH = noisy_speech()
TAGS = {"title": "Tête 中", "artist": "Ann", "date": "2020"}


def write(path, samples, rate=16000):
    blocks = [samples.astype(np.float32)]
    stream = writing.Stream("in", rate, samples.shape[1], "PCM_16", None, blocks)
    with replacing(path) as sink:
        writing.write_file(sink, writing.format_of(path), stream)


def tones(pitches, rate):
    return 5000 * np.sin(2 * np.pi / rate * np.outer(np.arange(rate // 2), pitches))


def pitches_of(samples, rate):
    return np.abs(np.fft.rfft(samples[: rate // 2], rate, axis=0)).argmax(axis=0)


def by_ffmpeg(path):
    with av.open(path) as container:
        frames, interleaver = list(container.decode(audio=0)), av.AudioResampler("flt")
    rows = [each.to_ndarray()[0] for frame in frames for each in interleaver.resample(frame)]
    return np.concatenate(rows).reshape(-1, len(frames[0].layout.channels)), frames[0].sample_rate


@pytest.mark.parametrize("count", range(3, 9))
@pytest.mark.parametrize("suffix", ["ogg", "opus", "m4a", "flac"])
def test_surround_sound_has_the_order_of_wav(suffix, count):
    pitches = [400, 600, 800, 80, 1000, 1200, 1400, 1600][:count]
    write(f"out.{suffix}", tones(pitches, 48000), 48000)
    assert_allclose(pitches_of(*read_audio(f"out.{suffix}")), pitches, atol=2)
    assert_allclose(pitches_of(*by_ffmpeg(f"out.{suffix}")), pitches, atol=2)


@pytest.mark.parametrize("count", range(3, 9))
def test_alac_by_libsndfile_is_read_in_the_order_that_ffmpeg_finds(count):
    soundfile.write("a.caf", tones(400 + 200 * np.arange(count), 16000) / 32768, 16000, "ALAC_16")
    assert_array_equal(read_audio("a.caf")[0][:4000], by_ffmpeg("a.caf")[0][:4000])


@pytest.mark.parametrize("count", range(3, 10))
@pytest.mark.parametrize(("suffix", "rate"), [("opus", 16000), ("m4a", 16000), ("ogg", 44100)])
def test_an_array_keeps_every_microphone_or_is_refused(suffix, rate, count):
    samples = np.stack([np.roll(SPEECH[:12000], 3 * index) for index in range(count)], axis=1)
    if count in {"opus": (6, 7, 8), "m4a": (6, 7, 8, 9), "ogg": (6,)}[suffix]:
        with pytest.raises(FrontendError, match="at most 8" if count == 9 else "subwoofer"):
            write(f"out.{suffix}", samples, rate)
        assert os.listdir() == []
        return
    write(f"out.{suffix}", samples, rate)
    treble = np.diff(read_audio(f"out.{suffix}")[0][:12000] * 32768, axis=0).std(axis=0)
    assert_allclose(treble, np.diff(samples, axis=0).std(axis=0), rtol=0.3)


@pytest.mark.parametrize("suffix", writing.FORMATS)
def test_no_samples_make_a_valid_file_or_none(suffix):
    if suffix in ("flac", "mp3", "opus", "m4a"):
        with pytest.raises(FrontendError, match="no samples"):
            write(f"out.{suffix}", np.zeros((0, 1)))
        assert os.listdir() == []
    else:
        write(f"out.{suffix}", np.zeros((0, 1)))
        assert len(soundfile.read(f"out.{suffix}")[0]) == len(read_audio(f"out.{suffix}")[0]) == 0
    write(f"out.{suffix}", np.ones((1, 1)))
    reader = soundfile.read if suffix == "opus" else read_audio  # FFmpeg resamples 2 ms or more.
    assert len(reader(f"out.{suffix}")[0]) >= 1


@pytest.mark.parametrize(
    ("suffix", "channels", "rate", "message"),
    [
        ("ogg", 1, 200001, "at most 200000 Hz"),
        ("mp3", 3, 16000, "at most 2 channels"),
        ("flac", 9, 16000, "at most 8 channels"),
        ("ogg", 256, 16000, "at most 255 channels"),
        ("m4a", 1, 17000, "at 17000 Hz"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(suffix, channels, rate, message):
    with pytest.raises(FrontendError, match=message):
        write(f"out.{suffix}", np.ones((100, channels)), rate)
    assert os.listdir() == []


@pytest.mark.parametrize("suffix", ["flac", "ogg", "opus", "mp3", "m4a"])
def test_a_disk_that_fills_at_the_last_byte_leaves_no_file(suffix):
    write(f"out.{suffix}", SPEECH[:, None])
    size = os.path.getsize(f"out.{suffix}") - 1
    os.rename(f"out.{suffix}", "whole")
    Path("in.wav").write_bytes(wav_bytes(SPEECH))

    arguments = "denoise", "--suppress=none", "in.wav", f"out.{suffix}"
    assert (
        "File too large" in frontend(*arguments, status=134, preexec_fn=limiting_files(size)).stderr
    )
    assert sorted(os.listdir()) == ["in.wav", "whole"]


def test_tags_pass_from_format_to_format():
    with soundfile.SoundFile("a.wav", "w", 16000, 1) as sound:
        sound.title, sound.artist, sound.date = TAGS.values()
        sound.software = "a recorder"
        sound.write(SPEECH)
    for source, target in (("a.wav", "b.flac"), ("b.flac", "c.wav"), ("c.wav", "d.opus")):
        frontend("denoise", "--suppress=none", source, target)
    assert_array_equal(read_audio("c.wav")[0], read_audio("a.wav")[0])
    assert soundfile.SoundFile("c.wav").copy_metadata() == TAGS
    frontend("denoise", "--suppress=none", "d.opus", "e.mp3")
    with open_recording("e.mp3") as recording:  # libsndfile would have garbled the title.
        assert [recording.tags().get(name, "") for name in TAGS] == ["", "Ann", "2020"]


def test_tags_pass_through_m4a():
    with soundfile.SoundFile("a.flac", "w", 16000, 1) as sound:
        sound.title, sound.artist, sound.date = TAGS.values()
        sound.write(SPEECH)
    frontend("denoise", "--suppress=none", "a.flac", "b.m4a")
    frontend("denoise", "--suppress=none", "b.m4a", "c.wav")
    with av.open("c.wav") as container:
        assert container.metadata == TAGS


def test_a_file_has_the_umask_s_permissions_or_its_own_even_through_a_dangling_link():
    symlink("real.wav", "link.wav")
    usual = os.umask(0o027)
    try:
        write("link.wav", SPEECH[:, None])
    finally:
        os.umask(usual)
    assert os.stat("real.wav").st_mode & 0o777 == 0o640
    os.chmod("real.wav", 0o604)
    write("link.wav", SPEECH[:100, None])
    assert (os.stat("real.wav").st_mode & 0o777, len(read_audio("real.wav")[0])) == (0o604, 100)
    assert (os.readlink("link.wav"), sorted(os.listdir())) == ("real.wav", ["link.wav", "real.wav"])
