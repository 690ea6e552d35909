"""--dereverb, as audio and ahead of features."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from frontend import Denoiser, Extractor, read_htk

from scenery import in_a_room, snr_db
from support import clean_speech, frontend, load, optional, run, to_int16, write_waves

HEARD, EARLY = in_a_room(clean_speech(6.0), 3)
HEARD = HEARD + 5 * np.random.default_rng(0).standard_normal(HEARD.shape)
PCM = to_int16(HEARD)


def dereverberate(samples, **options):
    return Denoiser(suppress="none", dereverb=True, scale="int16", **options)(samples)


@pytest.mark.parametrize(("channels", "gain_db"), [(1, 1), (3, 3)])
def test_late_reverberation_falls(channels, gain_db):
    heard, early = HEARD[:, :channels], EARLY[:, :channels]
    assert snr_db(dereverberate(heard), early) > snr_db(heard, early) + gain_db


@pytest.mark.parametrize(("channels", "taps"), [(1, 30), (3, 10)])
def test_against_nara_wpe(channels, taps):
    optional("nara_wpe")
    from nara_wpe import utils, wpe

    heard = HEARD[:, :channels]
    spectra = utils.stft(heard.T, 512, 128).transpose(2, 0, 1)
    dry = wpe.wpe(spectra, taps=taps, delay=3, iterations=3).transpose(1, 2, 0)
    theirs = utils.istft(dry, 512, 128).T[: len(heard)]
    assert snr_db(heard, theirs) < 15
    assert snr_db(dereverberate(heard), theirs) > 30


def test_dead_and_duplicated_channels_do_no_harm():
    alone = dereverberate(HEARD[:, :2])
    result = dereverberate(np.c_[HEARD[:, :2], HEARD[:, 1], np.zeros(len(HEARD))])
    assert snr_db(result[:, :2], alone) > 25
    assert not result[:, 3].any()


def test_its_block_and_the_longest_lag_are_added_to_the_delay():
    plain, dry = (Denoiser(preset="live", **more) for more in ({}, {"dereverb": True}))
    assert 18 * 16000 <= dry.delay - plain.delay < 18.1 * 16000
    assert 228 <= Extractor(dereverb=True, dereverb_block=2).delay < 238
    assert "dereverb" not in Denoiser(dereverb=False).settings


@pytest.mark.parametrize("channel", [0, 2])
def test_features_have_the_use_of_every_channel(channel):
    options = ["--dereverb", "--preset=live", f"--channel={channel}"]
    frontend("compute-fbank-feats", *options, write_waves({"u": PCM}), "ark:f.ark")
    dry = dereverberate(np.float32(PCM))[:, channel]
    expected = Extractor("fbank", preset="live", scale="int16")(dry, key="u")
    assert_array_equal(load("f.ark")["u"], expected)


def test_the_shims_pass_it_to_pitch_and_to_htk():
    waves = write_waves({"u": PCM[:, 0]})
    frontend("shims", "--dereverb", "bin")
    run(["bin/compute-kaldi-pitch-feats", waves, "ark:f.ark"])
    assert_array_equal(load("f.ark")["u"], Extractor("pitch", dereverb=True)(PCM[:, 0]))
    assert (load("f.ark")["u"] != Extractor("pitch")(PCM[:, 0])).any()

    Path("c").write_text("SOURCEFORMAT = WAV\nTARGETKIND = FBANK\nTARGETRATE = 100000\n")
    run(["bin/HCopy", "-C", "c", "u.wav", "u.fb"])
    extractor = Extractor.from_htk_config("c", sample_frequency=16000, dereverb=True)
    assert_array_equal(read_htk("u.fb").features, extractor(PCM[:, 0]))


def test_stored_features_are_refused():
    log = frontend("enhance-feats", "--dereverb", "ark:in.ark", "ark:out.ark", status=255).stderr
    assert "--dereverb needs the audio" in log
