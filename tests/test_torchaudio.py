"""Our stand-in for torchaudio.compliance.kaldi, against that module and in a DataLoader."""

import inspect
import random
from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from frontend import Extractor, FrontendError

from platforms import IS_WINDOWS
from support import noisy_speech

KINDS = ("fbank", "mfcc", "spectrogram")
SWITCHES = (
    "htk_compat raw_energy remove_dc_offset round_to_power_of_two snip_edges subtract_mean "
    "use_energy use_log_fbank use_power"
)
CHOICES = dict.fromkeys(SWITCHES.split(), (False, True)) | {
    "blackman_coeff": (0.42, 0.4),
    "cepstral_lifter": (0.0, 22.0, 30),
    "channel": (-1, 0, 1),
    "energy_floor": (0.0, 1.0, 1e7),
    "frame_length": (20, 25.0, 32.0),
    "frame_shift": (8, 10.0, 12.5, 40.0),
    "high_freq": (0.0, -200.0, -400),
    "low_freq": (0, 20.0, 64.0),
    "num_ceps": (1, 13, 20),
    "num_mel_bins": (23, 30, 40),
    "preemphasis_coefficient": (0.0, 0.9, 0.97),
    "sample_frequency": (8000, 16000.0, 24000),
    "vtln_high": (-500.0, 3400.0),
    "vtln_low": (100.0, 200.0),
    "vtln_warp": (1.0, 0.9, 1.12),
    "window_type": ("povey", "hamming", "hanning", "rectangular", "blackman"),
}


@pytest.fixture
def ours(torch):
    return import_module("frontend.torchaudio")


@pytest.fixture
def theirs(torch):
    module = import_module("speed.loaders").torchaudio_kaldi()
    return module or pytest.skip("it needs torchaudio, which `make lint` installs")


@pytest.fixture
def wave(torch):
    """Two channels within ±1."""
    return torch.from_numpy(np.stack([noisy_speech(seed=seed) for seed in (0, 1)])) / 32768


def rms(values):
    return float(values.square().mean().sqrt())


@pytest.mark.parametrize("kind", KINDS)
def test_the_signatures_are_torchaudios(ours, theirs, kind):
    mine, expected = (
        [
            (p.name, p.default, p.kind)
            for p in inspect.signature(getattr(m, kind)).parameters.values()
        ]
        for m in (ours, theirs)
    )
    assert mine[:-1] == expected


@pytest.mark.parametrize("kind", KINDS)
def test_random_options(ours, theirs, wave, kind):
    rng, taken = random.Random(kind), inspect.signature(getattr(theirs, kind)).parameters
    for _ in range(60):
        options = {name: rng.choice(values) for name, values in CHOICES.items() if name in taken}
        samples = rng.choice([1, 32768]) * wave[:, : rng.randrange(8000, 24000)]
        samples = samples.double() if rng.random() < 0.2 else samples
        mine, expected = (getattr(m, kind)(samples, **options) for m in (ours, theirs))
        assert (mine.shape, mine.dtype) == (expected.shape, expected.dtype), options
        unit = 1 if options.get("use_log_fbank", True) else rms(expected)
        assert rms(mine - expected) < 1e-3 * unit, options


@pytest.mark.parametrize(("rate", "length"), [(22050, 25.0), (10000, 22.8), (20000, 25.05)])
def test_frames_are_rounded_as_in_torchaudio(ours, theirs, wave, rate, length):
    options = {"sample_frequency": rate, "frame_length": length, "frame_shift": length}
    assert rms(ours.fbank(wave, **options) - theirs.fbank(wave, **options)) < 1e-3


def test_loose_types_and_min_duration(ours, theirs, wave, torch):
    options = {"use_energy": 1, "snip_edges": 0, "sample_frequency": torch.tensor(8000)}
    assert rms(ours.fbank(wave, **options) - theirs.fbank(wave, **options)) < 1e-3
    torch.testing.assert_close(*(m.fbank(wave, min_duration=1.6) for m in (ours, theirs)))
    assert len(ours.fbank(wave, min_duration=1.5)) == 148


def test_dither_is_new_at_each_call_and_follows_the_seed(ours, theirs, torch):
    silence = torch.zeros(1, 48000)
    torch.manual_seed(1)
    first, second = (ours.fbank(silence, dither=0.1) for _ in range(2))
    torch.manual_seed(1)
    ours.fbank(silence)  # This draws nothing.
    assert torch.equal(ours.fbank(silence, dither=0.1), first)
    assert rms(first - second) > 0.3
    assert abs(first.mean() - theirs.fbank(silence, dither=0.1).mean()) < 0.05


def test_enhancement_options(ours, wave):
    options = {"preset": "robust", "post": "deltas", "num_mel_bins": 40}
    expected = Extractor("fbank", dither=0, **options)(noisy_speech())
    assert_array_equal(ours.fbank(32768 * wave, **options), expected)


def test_refusals(ours, wave):
    for samples, options, cause in (
        (wave.clone().requires_grad_(), {}, "requires a gradient"),
        (wave[0], {}, r"channels x samples.*\(24000,\)"),
        (wave.short(), {}, "must be floats"),
        (wave.numpy(), {}, "must be a tensor"),
        (wave, {"channel": 2}, "no channel=2"),
        (wave, {"num_mel_bin": 80}, "did you mean num_mel_bins"),
        (wave, {"scale": "unit"}, "unknown option scale"),
        (wave, {"frame_shift": 0.01}, "frame_shift=0.01 ms is less than one sample"),
    ):
        with pytest.raises(FrontendError, match=cause):
            ours.fbank(samples, **options)
    with pytest.raises(AssertionError, match="399 samples, but a frame needs 400"):
        ours.mfcc(wave[:, :399])


class Collate:
    def __init__(self, fbank):
        self.fbank, self.extractor = fbank, Extractor("whisper", preset="robust")

    def __call__(self, waves):
        return self.fbank(waves[0], dither=1e-3), self.extractor.batch(waves, threads=2)[0]


@pytest.mark.filterwarnings("ignore:.*fork", "ignore:This DataLoader will create")
@pytest.mark.parametrize("start", ["spawn"] if IS_WINDOWS else ["fork", "spawn"])
def test_in_a_data_loader(ours, wave, torch, start):
    collate, waves = Collate(ours.fbank), [wave[:1]] * 4
    _, expected = collate(waves[:2])  # So a forked worker inherits what this leaves behind.
    workers = {"num_workers": 2, "multiprocessing_context": start, "persistent_workers": True}
    loader = torch.utils.data.DataLoader(waves, 2, collate_fn=collate, timeout=300, **workers)
    dithered, batches = zip(*loader, *loader, strict=True)  # Two epochs.
    assert len({features.numpy().tobytes() for features in dithered}) == 4
    assert all(torch.equal(batch, expected) for batch in batches)
