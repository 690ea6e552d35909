"""read_audio and its streaming form: all of the audio, or a message."""

import contextlib
import csv
import io
import os
import struct
import sys
import tracemalloc
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from frontend import FrontendError, FrontendWarning, read_audio, read_htk
from frontend._errors import collecting_warnings
from frontend._formats.audio.recordings import open_recording
from frontend._formats.htk.waveforms import WaveformFormat
from frontend._formats.io.source import Source

from platforms import needs_shell
from support import DATA, frontend, load, noisy_speech, run, wav_bytes

INPUTS = DATA / "inputs"
CASES = list(csv.reader((INPUTS / "cases.tsv").read_text().splitlines()[1:], delimiter="\t"))
SPEECH = noisy_speech(1.5)
WAV = wav_bytes(SPEECH)
CLAIMED = [
    (form, subtype)
    for form in ("WAV", "WAVEX", "RF64", "W64", "AIFF", "AU", "CAF", "NIST", "VOC", "FLAC", "OGG")
    for subtype in soundfile.available_subtypes(form)
    # libsndfile cannot write the first, nor read the second back.
    if not subtype.startswith(("MPEG", "DWVW"))
] + [("MP3", "MPEG_LAYER_III")]


def read(data):
    """The samples, or None if they are refused, and all that was said."""
    Path("case").write_bytes(data)
    with collecting_warnings() as said:
        try:
            return read_audio("case")[0], said
        except FrontendError as error:
            return None, [str(error)]


def in_blocks_from_a_pipe(path):
    with Source.command('cat "$1"', str(path)) as source, open_recording(source) as recording:
        return np.concatenate(list(recording.blocks())) / np.float32(32768), recording


def assert_cuts_are_named(data, length, rng):
    for size in (*rng.integers(1, len(data), 5), len(data) - rng.integers(1, 40)):
        samples, said = read(data[:size])
        assert (said and "case" in said[0]) or len(samples) == length, f"cut to {size} bytes"


@pytest.mark.parametrize(("name", "seconds", "right"), CASES)
def test_files_that_other_programs_wrote(name, seconds, right):
    with (
        pytest.warns(FrontendWarning, match=name) if right == "named" else contextlib.nullcontext()
    ):
        samples, rate = read_audio(INPUTS / name)
    assert (samples.dtype, samples.ndim) == (np.float32, 1)
    # Without a stated length, MP3 keeps its encoder's delay and padding.
    assert len(samples) / rate == pytest.approx(float(seconds), abs=0.08)
    opening = soundfile.read(INPUTS / name, frames=len(samples))[0] if "mp3" in name else []
    assert_allclose(samples[: len(opening)], opening, atol=1e-6)


@pytest.mark.parametrize("name", ["no_length_vbr.mp3", "joined.mp3", "chained.ogg"])
def test_what_libsndfile_leaves_out_is_what_ffmpeg_decodes(name):
    data = (INPUTS / name).read_bytes()
    last = max(0, data.rfind(b"OggS\0\2" if "ogg" in name else b"ID3\4"))
    with av.open(io.BytesIO(data[last:])) as container:
        theirs = np.concatenate([frame.to_ndarray()[0] for frame in container.decode(audio=0)])
    start = {"no_length_vbr.mp3": 0}.get(name, 16000)
    ours = read_audio(INPUTS / name)[0][start:]
    assert len(ours) >= 80000
    assert_allclose(ours[:79000], theirs[:79000], atol=1e-4)


@pytest.mark.parametrize(("form", "subtype"), CLAIMED)
def test_no_silent_loss(form, subtype):
    rng = np.random.default_rng(list(f"{form} {subtype}".encode()))
    is_mono = subtype.startswith(("GSM", "G72", "NMS"))
    channels, rate = 1 if is_mono else rng.integers(1, 3), rng.choice([8000, 16000, 48000])
    signal = 0.1 * rng.standard_normal((rng.integers(3000, 90000), channels))
    soundfile.write("whole", signal, rate, subtype, format=form)
    data = Path("whole").read_bytes()
    expected = soundfile.read("whole", frames=10**5, dtype="float32")[0]

    samples, said = read(data)
    assert (said, samples.shape) == ([], expected.shape)
    assert len(samples) >= len(signal)
    if subtype != "OPUS":  # FFmpeg decodes it, and test_containers.py compares the two.
        assert_allclose(samples, expected, rtol=0, atol=1e-6 * (form == "MP3"))
    streamed, recording = in_blocks_from_a_pipe("whole")
    layout = soundfile.info("whole").samplerate, channels, subtype
    assert (recording.rate, recording.channels, recording.encoding) == layout
    assert_array_equal(streamed.reshape(samples.shape), samples)
    assert_cuts_are_named(data, len(samples), rng)


def encode(form, codec, rate=16000, video=False, **options):
    with av.open("made", "w", form, options=options) as container:
        pictures = container.add_stream("mpeg4", 5, width=16, height=16) if video else None
        track = container.add_stream(codec, rate, layout="mono")
        if codec == "wavpack":  # It would choose 8 bits.
            track.codec_context.format = "s16p"
        frame = av.AudioFrame.from_ndarray(SPEECH[None], "s16", "mono")
        frame.sample_rate, frame.pts = rate, 0
        container.mux([*track.encode(frame), *track.encode()])
        for time in range(15 if video else 0):
            picture = av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8))
            picture.pts = time
            container.mux(pictures.encode(picture))
    return Path("made").read_bytes()


@pytest.mark.parametrize(
    ("form", "codec", "options"),
    [
        ("ipod", "aac", {}),
        ("ipod", "alac", {"movflags": "faststart"}),
        ("mp4", "aac", {"video": True, "movflags": "faststart"}),
        ("webm", "libopus", {"rate": 48000}),
        ("webm", "libopus", {"rate": 48000, "live": "1"}),
        ("matroska", "flac", {"video": True}),
        ("avi", "pcm_s16le", {"video": True}),
        ("ogg", "flac", {}),
        ("wv", "wavpack", {}),
        ("voc", "pcm_s16le", {}),
        ("asf", "pcm_s16le", {}),
    ],
)
def test_no_silent_loss_by_pyav(form, codec, options):
    data = encode(form, codec, **options)
    samples, said = read(data)
    assert said == []
    if codec in ("aac", "libopus"):
        assert 0 <= len(samples) - len(SPEECH) <= 2048
        assert np.corrcoef(samples[: len(SPEECH)], SPEECH)[0, 1] > 0.9
    else:
        assert_array_equal(samples * 32768, SPEECH)
    assert_array_equal(in_blocks_from_a_pipe("made")[0][:, 0], samples)
    assert_cuts_are_named(data, len(samples), np.random.default_rng(0))


def shortened_sphere(samples):
    """Shorten version 2 with no prediction, in blocks of 256."""

    def rice(value, bits):
        return "0" * (value >> bits) + "1" + format(value % 2**bits + 2**bits, "b")[1:]

    # 16-bit, one channel, the block's size, and no LPC, means or skipped bytes.
    bits = [rice(n.bit_length(), 2) + rice(n, n.bit_length()) for n in (5, 1, 256, 0, 0, 0)]
    for block in samples.reshape(-1, 256).tolist():
        bits += [rice(0, 2), rice(11, 3), *(rice(2 * x if x >= 0 else ~(2 * x), 12) for x in block)]
    stream = "".join((*bits, rice(4, 2)))
    stream += "0" * (-len(stream) % 32)
    header = (
        f"NIST_1A\n   1024\nchannel_count -i 1\nsample_count -i {len(samples)}\n"
        "sample_rate -i 16000\nsample_n_bytes -i 2\nsample_byte_format -s2 01\n"
        "sample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n"
    )
    return (
        header.encode().ljust(1024) + b"ajkg\2" + int(stream, 2).to_bytes(len(stream) // 8, "big")
    )


def test_shortened_sphere():
    data = shortened_sphere(SPEECH[:8192])
    assert_array_equal(read(data)[0] * 32768, SPEECH[:8192])
    frontend("HCopy", "-F", "NIST", "-O", "NOHEAD", "case", "copy")
    assert_array_equal(np.fromfile("copy", ">i2"), SPEECH[:8192])
    assert_cuts_are_named(data, 8192, np.random.default_rng(0))
    assert "sph2pipe" in read(data.replace(b"26 pcm,", b"27 ulaw,"))[1][0]


def test_a_playlist_is_not_followed():
    Path("a.wav").write_bytes(WAV)
    assert read(b"ffconcat version 1.0\nfile a.wav\n")[0] is None


@pytest.mark.parametrize("form", ["MP3", "OGG", "FLAC"])
def test_joined_files(form):
    first, second, other = (
        wav_bytes(samples, rate, None, format=form)
        for samples, rate in ((SPEECH, 16000), (SPEECH[::-1][:9000], 16000), (SPEECH, 8000))
    )
    tag = b"TAG".ljust(128) * (form == "MP3")
    samples, said = read(first + tag + second + tag)
    assert said == []
    assert_array_equal(samples, np.r_[read(first)[0], read(second)[0]])
    assert "8000 Hz" in read(first + other)[1][0]
    assert read(first[: len(first) * 3 // 4] + second)[1]


@pytest.mark.parametrize("name", ["no_length_cbr.mp3", "intact_vbr.mp3", "chained.ogg"])
def test_a_hole_is_named(name):
    data = (INPUTS / name).read_bytes()
    middle = len(data) * 2 // 3
    assert read(data[:middle] + data[middle + 1001 :])[1]


@pytest.mark.parametrize("codec", ["VORBIS", "OPUS"])
def test_a_flipped_bit_in_ogg_is_named(codec):
    data = bytearray(wav_bytes(np.tile(SPEECH, 4), subtype=codec, format="OGG"))
    data[len(data) // 2] ^= 1
    assert read(data)[1]


@pytest.mark.parametrize("name", ["no_length.flac", "id3v1.flac"])
def test_a_flipped_bit_in_flac_is_named(name):
    data = bytearray((INPUTS / name).read_bytes())
    data[len(data) // 2] ^= 1
    assert read(data)[1]


@pytest.mark.parametrize(
    ("form", "codec"), [("mp2", "mp2"), ("ac3", "ac3"), ("adts", "aac"), ("mpegts", "aac")]
)
def test_a_stream_of_frames_that_breaks_off_within_one_is_named(form, codec):
    data = encode(form, codec, 44100)
    assert read(data)[1] == []
    assert read(data[:-3])[1]


@pytest.mark.parametrize("data", [b"", b"text", b"\xff\xff\0\0" * 3000, b"RIFF", b"OggS"])
def test_what_is_not_audio_is_refused(data):
    assert read(data)[0] is None


def with_sizes(data, riff=None, size=None):
    riff = len(data) - 8 if riff is None else riff
    size = 2 * len(SPEECH) if size is None else size
    return data[:4] + struct.pack("<I", riff) + data[8:40] + struct.pack("<I", size) + data[44:]


TAGS = [b"LIST\x11\0\0\0INFOINAM\5\0\0\0title\0", b"ID3\3\0\0\0\0\0\x20" + b"x" * 32]


@pytest.mark.parametrize(
    ("data", "count", "message"),
    [
        (with_sizes(WAV, size=1000), 500, "leaves out 47000 bytes"),
        (with_sizes(WAV, riff=1036, size=1000), 500, "leaves out the rest"),
        (WAV + WAV, len(SPEECH), "another WAV file"),
        (WAV[:-1000], len(SPEECH) - 500, "1000 bytes shorter"),
        *((with_sizes(WAV[:44] + tag, size=0), 0, "") for tag in TAGS),
        (with_sizes(WAV + b"".join(TAGS)) + bytes(99), len(SPEECH), ""),
        *((with_sizes(WAV, n, n), len(SPEECH), "") for n in (0, 2**32 - 1, 2**31 - 1, 0x7FFFF000)),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_the_sizes_in_a_wav(data, count, message):
    samples, said = read(data)
    assert_array_equal(samples * 32768, SPEECH[:count])
    assert [message in text for text in said] == [True] * bool(message)
    with collecting_warnings() as streamed, open_recording("case") as recording:
        assert b"".join(map(bytes, recording.blocks())) == SPEECH[:count].tobytes()
    assert streamed == said


def test_blocks_come_as_they_arrive():
    reading, writing = os.pipe()
    with Source(open(reading, "rb"), "a pipe") as source, open(writing, "wb", 0) as pipe:
        pipe.write(with_sizes(WAV, 2**32 - 1, 2**32 - 1)[: 44 + 101])
        with open_recording(source) as recording:
            blocks = recording.blocks()
            assert_array_equal(next(blocks)[:, 0], SPEECH[:50])
            pipe.write(WAV[44 + 101 : 44 + 200])
            assert_array_equal(next(blocks)[:, 0], SPEECH[50:100])


@pytest.mark.parametrize("form", ["WAV", "FLAC"])
def test_blocks_take_bounded_memory(form):
    soundfile.write("long", np.zeros(10**7, np.int16), 16000, format=form)
    with open_recording("long"):  # The imports are not counted.
        tracemalloc.start()
    with open_recording("long") as recording:
        count = sum(map(len, recording.blocks()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (count, peak < 4e6) == (10**7, True)


def test_the_kaldi_commands_read_any_format_from_files_and_pipes():
    Path("a.wav").write_bytes(WAV)
    soundfile.write("a.flac", SPEECH, 16000)
    Path("wav.scp").write_text("wav a.wav\nfile a.flac\npipe cat a.flac |\n\n \n")
    frontend("compute-mfcc-feats", "--dither=0", "scp:wav.scp", "ark:f.ark")
    features = load("f.ark")
    assert_array_equal([features["file"], features["pipe"]], [features["wav"]] * 2)


def test_hcopy_warns_of_audio_that_the_header_leaves_out():
    Path("a.wav").write_bytes(with_sizes(WAV, size=2000))
    Path("conf").write_text("SOURCEFORMAT = WAV TARGETKIND = MFCC TARGETRATE = 100000")
    assert b"leaves out" in frontend("HCopy", "-C", "conf", "a.wav", "a.mfc").stdout
    assert len(read_htk("a.mfc").features) == 4


def test_htk_keeps_the_fraction_of_an_aiff_rate():
    data = wav_bytes(SPEECH, 22254, format="AIFF").replace(b"\x0d\xad\xdc", b"\x0d\xad\xdd")
    samples, period = WaveformFormat("AIFF").decode("a.aiff", data)
    assert_array_equal(samples, SPEECH)
    assert period == 1e7 / 22254.5


@needs_shell
def test_commands_do_not_eat_a_list_on_standard_input():
    Path("a.wav").write_bytes(WAV)
    lines = "".join(f"{key} cat >/dev/null; cat a.wav {' ' * 20000}|\n" for key in "abc")
    for target in ("-", "/dev/stdin"):
        frontend("compute-mfcc-feats", f"scp:{target}", "ark:f.ark", input=lines.encode())
        assert list(load("f.ark")) == list("abc")
    Path("wav.scp").write_text("a cat |\n")
    frontend("compute-mfcc-feats", "scp:wav.scp", "ark:f.ark", input=WAV)
    assert list(load("f.ark")) == ["a"]


@pytest.mark.parametrize("form", ["WAV", "FLAC", "NIST", "MP3", "OGG"])
def test_common_formats_load_no_more_than_they_need(form):
    soundfile.write("a", SPEECH, 16000, format=form)
    program = "import sys, frontend; frontend.read_audio('a'); print(*sys.modules)"
    loaded = set(run([sys.executable, "-c", program]).stdout.decode().split())
    assert loaded & {"soundfile", "av"} == (set() if form == "WAV" else {"soundfile"})
