"""The library as WebAssembly, through its wrapper, against the native core."""

from base64 import b64decode, b64encode
from pathlib import Path

import numpy as np
import pytest
from native.test_plans import AUDIO, FEATURES
from numpy.testing import assert_allclose

from frontend import Beamformer, Denoiser, Extractor, SpeechDetector
from frontend._options import as_flags

from scenery import talker, with_noise
from support import noisy_speech

SPEECH = noisy_speech(1.2) / np.float32(32768)
STEREO = np.c_[SPEECH, SPEECH[::-1]]
KEY = "clé 鍵"

# Runs a test's own lines with `Plan`, `plan`, `samples` and `join`, and hands back their floats.
SCRIPT = """async ([planText, samplesText]) => {
  const { Plan, join } = await import("./lib/frontend.js");
  const { DenoiserNode } = await import("./lib/denoiser-node.js");
  globalThis.module ??= await Plan.compile();
  const plan = new Plan(module, Uint8Array.fromBase64(planText).buffer);
  const samples = new Float32Array(Uint8Array.fromBase64(samplesText).buffer);
  const result = await (async () => { LINES })();
  return result instanceof Float32Array ? [new Uint8Array(result.buffer).toBase64()] : { result };
}"""


@pytest.fixture(scope="module")
def tab(chromium, address):
    page = chromium.new_page()
    page.goto(address)
    yield page
    page.close()


@pytest.fixture
def script(tab, command):
    def run(arguments, lines, samples=SPEECH):
        command(f"export {arguments} p.plan")
        given = Path("p.plan").read_bytes(), samples.astype(np.float32).tobytes()
        code = SCRIPT.replace("LINES", lines)
        found = tab.evaluate(code, [b64encode(part).decode() for part in given])
        if isinstance(found, list):
            return np.frombuffer(b64decode(found[0]), np.float32)
        return found["result"]

    return run


@pytest.fixture
def in_pieces(script):
    def run(arguments, samples, rate=16000):
        channels = samples.size // len(samples)
        lines = f"""
          const stream = plan.stream({rate}, {{ channels: {channels}, key: "{KEY}" }});
          const cuts = [0, 1, 1, 130, 4000, Infinity].map((count) => count * {channels});
          const pushed = cuts.slice(1).map((end, i) => stream.push(samples.subarray(cuts[i], end)));
          return join([...pushed, stream.flush()]);"""
        return script(arguments, lines, samples)

    return run


def assert_same_to_rounding(ours, native):
    assert np.abs(native).max() > 0
    assert_allclose(ours, native.ravel(), rtol=0, atol=1e-6 * np.abs(native).max())


def flags(options):
    return " ".join(as_flags(options))


@pytest.mark.parametrize("kind", ["mfcc", "fbank", "plp", "spectrogram", "whisper", "etsi", "afe"])
def test_each_kind_of_features(in_pieces, kind):
    assert_same_to_rounding(in_pieces(f"--kind={kind}", SPEECH), Extractor(kind)(SPEECH, key=KEY))


def test_an_htk_config(in_pieces):
    Path("c").write_text("TARGETKIND = MFCC_E_D_A_Z\nTARGETRATE = 100000\nSUPPRESS = lsa\n")
    ours = in_pieces("--kind=htk --htk-config=c --sample-frequency=8000", SPEECH, 8000)
    native = Extractor.from_htk_config("c", sample_frequency=8000)(SPEECH, key=KEY)
    assert_same_to_rounding(ours, native)


@pytest.mark.parametrize("preset", ["voice", "voice-live", "near"])
def test_denoising_more_than_crosses_at_once(in_pieces, preset):
    samples = np.tile(STEREO, (4, 1))
    ours = in_pieces(f"--kind=denoise --preset={preset}", samples, 44100)
    assert_same_to_rounding(ours, Denoiser(44100, preset=preset)(samples))


def test_a_beamformer(in_pieces):
    array = (with_noise(talker(2.0, 3)) / 65536).astype(np.float32)
    assert_same_to_rounding(in_pieces("--kind=beamform", array), Beamformer()(array))


def test_finding_speech(in_pieces):
    assert_same_to_rounding(in_pieces("--kind=vad", SPEECH), SpeechDetector()(SPEECH))
    each = np.stack([SpeechDetector()(channel) for channel in STEREO.T], axis=1)
    assert_same_to_rounding(in_pieces("--kind=vad --channel=each", STEREO), each)


def test_the_starts_and_ends_of_speech(script):
    samples = np.tile(np.pad(SPEECH, (0, 32000)), 2)
    lines = """
      const stream = plan.stream(16000, { withVoice: true });
      stream.push(samples), stream.flush();
      const events = stream.readTurns({ threshold: 0.4, minSpeech: 0.05, minPause: 0.3 });
      return events.map(({ kind, time }) => [kind, time]);"""
    turns = SpeechDetector().turns(threshold=0.4, min_speech=0.05, min_pause=0.3)
    native = [list(event) for event in (*turns.push(samples), *turns.flush())]
    assert len(native) >= 2
    assert script("--kind=vad", lines, samples) == native


@pytest.mark.parametrize(("kind", "options"), FEATURES, ids=lambda x: str(x)[-40:])
def test_every_plan_for_features(in_pieces, kind, options):
    ours = in_pieces(f"--kind={kind} {flags(options)}", SPEECH)
    assert_same_to_rounding(ours, Extractor(kind, **options)(SPEECH, key=KEY))


@pytest.mark.parametrize("options", AUDIO, ids=str)
def test_every_plan_for_audio(in_pieces, options):
    ours = in_pieces(f"--kind=denoise --sample-frequency=16000 {flags(options)}", STEREO)
    assert_same_to_rounding(ours, Denoiser(**options)(STEREO, key=KEY))


def test_a_plan_describes_itself(script):
    lines = "return [plan.kind, plan.rates, plan.shape(8000, 2)]"
    shape = {"columns": 2, "isAudio": True, "hasVoice": True, "rowsPerSecond": 8000}
    found = script("--kind=denoise --preset=voice-live --sample-frequency=8000", lines)
    shape["delay"] = Denoiser(8000, preset="voice-live").delay
    assert found == ["denoise", [8000], shape]
    assert script("--post=cms", "return plan.shape(16000).delay") == np.inf


def test_a_stream_starts_again_under_another_key(script):
    lines = """
      const stream = plan.stream(16000);
      stream.push(samples), stream.flush(), stream.reset("other");
      return join([stream.push(samples), stream.flush()]);"""
    assert_same_to_rounding(script("--kind=mfcc", lines), Extractor()(SPEECH, key="other"))


def test_a_late_channel_is_reported(script):
    array = with_noise(talker(2.0, 3)) / 65536
    array[:, 2] = np.roll(array[:, 2], 800)
    lines = """
      const stream = plan.stream(16000, { channels: 3 });
      return stream.push(samples), stream.flush(), stream.findings();"""
    [finding] = script("--kind=beamform", lines, array)
    assert "channel 2 is 50 ms late" in finding


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("new Plan(module, plan.bytes.slice(0, -9))", "cut short"),
        ("new Plan(module, new ArrayBuffer(0))", "plan"),
        ("await Plan.fetch('missing.plan', module)", "missing.plan: the server answered 404"),
        ("plan.stream(12345)", "12345"),
        ("plan.stream(16000.5)", "the rate must be a whole number"),
        ("plan.stream(16000, { channels: 0 })", "channel"),
        ("plan.stream(16000, { withVoice: true })", "detects no voice"),
        ("plan.stream(16000, { channels: 2 }).push(new Float32Array(3))", "do not fill 2 channels"),
        ("stream.push(new Int16Array(3))", "must be a Float32Array"),
        ("stream.push(Float32Array.of(NaN))", "NaN"),
        ("stream.flush(), stream.push(samples)", "the recording has ended"),
        ("stream.close(), stream.close(), stream.push(samples)", "closed"),
        ("stream.readVoice()", "not opened with"),
    ],
)
def test_a_mistake_is_an_error_and_the_plan_goes_on(script, mistake, message):
    lines = f"""
      const stream = plan.stream(16000);
      try {{ {mistake}; }} catch (error) {{
        return [error.message, plan.stream(16000).push(samples).length];
      }}"""
    found, count = script("--kind=denoise --suppress=lsa", lines)
    assert message in found
    assert count > len(SPEECH) / 2


def test_the_node_gives_the_denoised_audio_and_its_voice_after_the_delay(script):
    lines = """
      const length = samples.length / 2;
      const context = new OfflineAudioContext(2, length, 16000);
      await DenoiserNode.register(context);
      const buffer = context.createBuffer(2, length, 16000);
      for (const c of [0, 1]) buffer.copyToChannel(samples.filter((_, i) => i % 2 === c), c);
      const source = new AudioBufferSourceNode(context, { buffer });
      const voice = [];
      let onVoice;
      const heard = new Promise((done) => {
        onVoice = (more) => voice.push(...more) >= 100 && done();
      });
      const node = new DenoiserNode(context, plan, { channels: 2, onVoice });
      source.connect(node).connect(context.destination);
      source.start();
      const [out] = await Promise.all([context.startRendering(), heard]);
      const audio = [0, 1].map((c) => out.getChannelData(c));
      return join([[node.delay], voice.slice(0, 100), ...audio]);
    """
    found = script("--kind=denoise --preset=voice-live", lines, STEREO)
    delay, voice, audio = np.split(found, [1, 101])
    denoiser = Denoiser(preset="voice-live")
    stream = denoiser.stream(same_length=True, with_voice=True)
    assert_same_to_rounding(audio, stream.push(STEREO).T)
    assert_same_to_rounding(voice, stream.read_voice()[:100])
    assert delay == pytest.approx(denoiser.delay / 16000)
