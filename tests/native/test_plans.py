"""Exported plans give Python's bits, through frontend-run and through a C program."""

import os
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from frontend import Beamformer, Denoiser, Extractor, SpeechDetector
from frontend._exporting import USUAL_RATES
from frontend._models.subband_rnn import model_file
from frontend._options import as_flags, audio
from frontend._options.methods import METHODS, TRACKERS
from frontend._options.presets import PRESETS

from scenery import talker, with_noise
from support import DATA, frontend, load, noisy_speech, run, to_int16, wav_bytes, white_noise

SPEECH = noisy_speech(1.2)
MAPPED = {"num_ceps": 3, "use_energy": False}
FEATURES = [
    *((kind, {}) for kind in ("mfcc", "fbank", "plp", "spectrogram", "whisper", "etsi")),
    *(("fbank", {"suppress": name}) for name in METHODS),
    *(("mfcc", {"suppress": "lsa", "noise": name}) for name in TRACKERS),
    *(("mfcc", {"preset": name}) for name in PRESETS),
    *(("mfcc", {"post": step}) for step in ("cms", "mvn", "heq", "agn", "arma", "deltas")),
    *(("mfcc", {"post": step, "post_window": 0.5}) for step in ("cms", "mvn", "heq", "agn")),
    *(
        ("mfcc", {**MAPPED, "post": f"deltas,map:{DATA}/models/v1/{kind}.npz"})
        for kind in ("splice", "nmn-splice", "joint-lda")
    ),
    ("fbank", {"compression": "power", "snip_edges": False, "subtract_mean": True, "seed": 2**62}),
    ("afe", {"speech_flag": True}),
    ("afe", {"derivatives": True, "drop_frames": True, "preset": "voice-live"}),
    ("plp", {"vtln_warp": 0.9, "dereverb": True}),
    ("whisper", {"preset": "voice", "num_mel_bins": 128}),
]
AUDIO = [
    *({"suppress": name} for name in METHODS),
    *({"preset": name} for name in audio.OPTIONS[0].choices),
    {"dereverb": True, "suppress": "none"},
    {"mono": True},
]


@pytest.fixture
def both(command, frontend_run, in_pieces):
    """Exports a plan. Returns frontend-run's bytes, and the floats of the C program."""

    def run_both(arguments, samples, rate=16000, flags=0):
        command(f"export {arguments} p.plan")
        Path("out").unlink(missing_ok=True)
        Path("in.wav").write_bytes(wav_bytes(samples, rate))
        run([frontend_run, "--key=k", "p.plan", "in.wav", "out"])
        channels = samples.size // len(samples)
        floats = (samples / np.float32(32768)).tobytes()
        result = run([in_pieces, "p.plan", rate, channels, "k", flags], input=floats).stdout
        return Path("out").read_bytes(), np.frombuffer(result, np.float32)

    return run_both


def assert_features(results, expected):
    Path("out.ark").write_bytes(b"k " + results[0])
    assert_array_equal(load("out.ark")["k"], expected, strict=True)
    assert results[1].tobytes() == expected.tobytes()


def assert_audio(results, processor, samples):
    whole = processor(samples, key="k")
    assert results[0] == wav_bytes(whole, round(processor.sample_frequency))
    assert results[1].tobytes() == processor(samples / np.float32(32768), key="k").tobytes()


@pytest.mark.parametrize(("kind", "options"), FEATURES, ids=lambda x: str(x)[-40:])
def test_features(both, kind, options):
    results = both(f"--kind={kind} {' '.join(as_flags(options))}", SPEECH)
    assert_features(results, Extractor(kind, **options)(SPEECH, key="k"))


def test_an_htk_config_with_qualifiers(both):
    Path("c").write_text("TARGETKIND = MFCC_E_D_A_Z\nTARGETRATE = 100000\nSUPPRESS = lsa\n")
    results = both("--kind=htk --htk-config=c --sample-frequency=8000", SPEECH, 8000)
    assert_features(results, Extractor.from_htk_config("c", sample_frequency=8000)(SPEECH, key="k"))


def test_a_config_that_allows_resampling_serves_the_usual_rates(both):
    Path("c").write_text("--allow-downsample=true\n--channel=1\n")
    stereo = np.c_[SPEECH[::-1], SPEECH]
    expected = Extractor(allow_downsample=True)(SPEECH, key="k", sample_frequency=44100)
    assert_features(both("--config=c", stereo, 44100), expected)


@pytest.mark.filterwarnings("ignore:.*clipped")
@pytest.mark.parametrize("options", AUDIO, ids=str)
def test_audio(both, options):
    stereo = np.c_[SPEECH, SPEECH[::-1]]
    results = both(f"--kind=denoise --sample-frequency=16000 {' '.join(as_flags(options))}", stereo)
    assert_audio(results, Denoiser(**options), stereo)


@pytest.mark.parametrize("rate", USUAL_RATES)
def test_one_plan_for_audio_serves_the_usual_rates(both, rate):
    assert_audio(both("--kind=denoise", SPEECH, rate), Denoiser(rate), SPEECH)
    assert Path("p.plan").stat().st_size < 1.5e6


def test_a_beamformer(both):
    array = to_int16(with_noise(talker(2.0, 3)) / 2)
    assert_audio(both("--kind=beamform", array), Beamformer(), array)


def test_an_untidy_array(both, frontend_run):
    array = to_int16(with_noise(talker(2.0, 3)) / 2)
    array = np.c_[white_noise(len(array), 9), array[:, :2], np.roll(array[:, 2], 800)]
    assert_audio(both("--kind=beamform", array), Beamformer(), array)
    first, second = run([frontend_run, "p.plan", "in.wav", "-"]).stderr.splitlines()
    assert "in.wav: channel 0 hears neither a voice" in first
    assert "in.wav: channel 3 is 50 ms late" in second


def test_one_channel_at_another_rate(both, command):
    written, _ = both("--kind=denoise --channel=1 --resample=16000", np.c_[SPEECH, SPEECH], 44100)
    command("denoise --channel=1 --resample=16000 in.wav python.wav")
    assert written == Path("python.wav").read_bytes()
    assert soundfile.info("python.wav").samplerate == 16000


@pytest.mark.parametrize("preset", ["voice", "voice-live"])
def test_the_probability_of_a_voice(both, command, preset):
    expected = SpeechDetector(22050, preset=preset)(SPEECH)
    assert_features(both(f"--kind=vad --preset={preset}", SPEECH, 22050), expected[:, None])
    beside_audio = both(f"--kind=denoise --preset={preset}", SPEECH, 22050, flags=2)[1]
    denoiser = model_file.built_in(preset)  # Beside other output, its own layers give the voice.
    assert_array_equal(beside_audio, SpeechDetector(22050, learned_model=denoiser)(SPEECH))

    options = f"--preset={preset} --snip-edges=false --frame-shift=12"
    beside_features = both(f"--kind=mfcc --post=cms {options}", SPEECH, flags=2)[1]
    vad = f"vad --probabilities {options} 'scp:echo k in.wav |' ark:vad.ark"
    command(vad.replace(options, f"{options} --learned-model='{denoiser}'"))
    assert_array_equal(beside_features, load("vad.ark")["k"])
    alone = both(f"--kind=vad {options}", SPEECH)[1]
    command(vad)
    assert_array_equal(alone, load("vad.ark")["k"])


def test_each_push_gives_as_many_samples_as_it_took(both):
    denoiser = Denoiser(preset="voice-live")
    expected = np.pad(denoiser(SPEECH / np.float32(32768)), (denoiser.delay, 0))
    assert_array_equal(both("--kind=denoise --preset=voice-live", SPEECH, flags=1)[1], expected)


@pytest.mark.parametrize("rate", [16000, 22050])
@pytest.mark.parametrize(("preset", "stated_lag"), [("voice", 1.6), ("voice-live", 0.07)])
def test_the_voice_lines_up_with_audio_of_the_same_length(both, preset, stated_lag, rate):
    samples = np.pad(noisy_speech(1.5, rate), rate)
    denoiser = Denoiser(rate, preset=preset)
    stream = denoiser.stream(same_length=True, with_voice=True)
    voice, lags, pushed = [], [], 0
    for piece in np.array_split(samples, 500):
        pushed += len(stream.push(piece))
        voice.extend(stream.read_voice())
        end_of_next = (len(voice) + 1) / 100 - denoiser.delay / rate  # In the input.
        lags.append(pushed / rate - end_of_next)
    assert max(lags) <= stated_lag
    pushed += len(stream.flush())
    voice.extend(stream.read_voice())
    assert_array_equal(both(f"--kind=denoise --preset={preset}", samples, rate, flags=3)[1], voice)

    assert len(voice) == 100 * pushed // rate
    plain = SpeechDetector(rate, learned_model=model_file.built_in(preset))(samples)
    places = np.arange(len(voice)) - 100 * denoiser.delay / rate
    assert plain.max() > 0.5
    assert not np.any(voice, where=places < -0.5)
    expected = np.interp(places, np.arange(len(plain)), plain)
    assert np.abs(voice - expected)[places >= 0].max() < 0.02  # It is interpolated twice.


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--kind=pitch", "--kind=pitch cannot be exported"),
        ("--add-pitch", "--add-pitch cannot be exported"),
        ("--post=cms --post-utt2spk=ark:u", "--post-utt2spk cannot be exported"),
        ("--vtln-map=ark:w", "--vtln-map cannot be exported"),
        (f"--suppress=mse --mse-vad=ark:{os.devnull}", "--mse-vad cannot be exported"),
        (
            f"--num-ceps=3 --use-energy=false --post=deltas,map:{DATA}/models/v1/vts.npz",
            "kind vts cannot be exported",
        ),
        ("--kind=denoise --post=cms", "--post has no effect with --kind=denoise"),
        ("--kind=fbank --num-ceps=5", "--num-ceps has no effect with --kind=fbank"),
        ("--kind=htk", "needs --htk-config"),
    ],
)
def test_what_cannot_be_exported_is_refused_by_name(command, options, cause):
    assert cause in command(f"export {options} p.plan", 255)
    assert not Path("p.plan").exists()


def test_export_replaces_only_a_plan(command):
    Path("mfcc.conf").write_text("--dither=0\n")
    assert "would be replaced by a plan" in command("export mfcc.conf", 255)


def test_info_describes_it(command):
    command("export --kind=fbank --preset=live --num-mel-bins=40 p.plan")
    described = frontend("info", "p.plan").stdout.decode()
    for fact in ("plan for fbank", "16000 Hz", "100 a second, of 40", "50 ms", "--preset=live"):
        assert fact in described
    Path("p.plan").write_bytes(Path("p.plan").read_bytes()[:-9])
    assert "p.plan: the plan is cut short" in command("info p.plan", 255)
