"""What callers pass by habit or by mistake, to Extractor and Denoiser alike."""

import signal
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from frontend import Denoiser, Extractor, FrontendError, read_audio, read_features, write_features

from platforms import IS_WINDOWS, needs_signals
from support import noisy_speech, wav_bytes

SPEECH = noisy_speech(0.5)
PCM = SPEECH.astype("<i2").tobytes()


@pytest.fixture(params=[Extractor, Denoiser])
def make(request):
    return request.param


@pytest.mark.parametrize("form", [bytes, bytearray, memoryview, lambda _: memoryview(SPEECH)])
def test_bytes_are_pcm(make, form):
    assert_array_equal(make()(form(PCM)), make()(SPEECH), strict=True)


def test_pieces_of_bytes_may_end_within_a_sample(make):
    stream = make().stream()
    parts = [stream.push(PCM[start : start + 333]) for start in range(0, len(PCM), 333)]
    assert_array_equal(np.concatenate([*parts, stream.flush()]), make()(SPEECH), strict=True)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        ("a.wav", "read_audio"),
        (Path("a.wav"), "read_audio"),
        (wav_bytes(SPEECH), "a WAV file"),
        (PCM[:-1], "odd number"),
        ([[1, 2], [3]], "unequal lengths"),
    ],
    ids=["text", "path", "wav", "odd", "ragged"],
)
def test_what_is_not_samples(make, samples, message):
    with pytest.raises(FrontendError, match=message):
        make()(samples)


def test_bfloat16(make):
    if not find_spec("torch"):
        pytest.skip("it needs the train extra")
    import torch

    tensor = torch.tensor(SPEECH / 32768, dtype=torch.bfloat16, requires_grad=True)
    with torch.no_grad():
        result = torch.as_tensor(make()(tensor))
    expected = torch.from_numpy(make()(tensor.detach().float().numpy()))
    assert torch.equal(result, expected.to(result.dtype))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gain_flor_db": 1}, "unknown option gain_flor_db; did you mean gain_floor_db?"),
        ({"suppress": "lsa", "draws": 5}, "it belongs to suppress='gp-draw'"),
        ({"suppress": "lsa", "noise_sample": "--a-b"}, "cannot open '--a-b'"),
        ({"sample_frequency": np.inf}, "sample_frequency is inf"),
    ],
)
def test_messages_spell_options_as_keywords(make, options, message):
    with pytest.raises(FrontendError) as refusal:
        make(**options)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("rate", "message"),
    [(np.inf, "^sample_frequency is inf"), (np.nan, "is nan"), (44100, " allow_downsample=True")],
)
def test_the_rate_of_a_call(rate, message):
    with pytest.raises(FrontendError, match=message):
        Extractor()(SPEECH, sample_frequency=rate)


def test_tables_by_path():
    with_colon = Path("b.ark").absolute() if IS_WINDOWS else Path("a:b.ark")
    write_features(with_colon, {"u": np.eye(2)})
    Path("f.scp").write_text(f"u {with_colon}:2\n", "utf-8")
    for name in (with_colon, "f.scp"):
        assert_array_equal(dict(read_features(Path(name)))["u"], np.eye(2))
    with pytest.raises(FrontendError, match=r"^u: .*unequal lengths"):
        write_features("ark:g.ark", {"u": [[1, 2], [3]]})
    with pytest.raises(FrontendError, match="path of a file"):
        read_audio(PCM)


@pytest.mark.parametrize("noise", ["lead-in", "quietest"])
@needs_signals
def test_a_signal_ends_a_long_computation(noise):
    """Left to finish, it would take many minutes."""
    extractor = Extractor(suppress="gp-draw", draws=20000, noise=noise)
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.2)
        extractor(np.tile(SPEECH, 1000))
    signal.signal(signal.SIGVTALRM, previous)
