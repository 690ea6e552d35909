"""The page, as a visitor uses it."""

import io
import re

import numpy as np
import pytest
import soundfile

from frontend import Denoiser

from support import noisy_speech, wav_bytes

RATE = 48000
TALK = noisy_speech(2, RATE)

# Whatever is connected to the speakers is also kept, so that a test can listen.
EAVESDROP = """
  const connect = AudioNode.prototype.connect;
  AudioNode.prototype.connect = function (target, ...ports) {
    if (target instanceof AudioDestinationNode) {
      globalThis.ear ??= new AnalyserNode(this.context, { fftSize: 8192 });
      connect.call(this, ear);
    }
    return connect.call(this, target, ...ports);
  };
  globalThis.heard = () => {
    const samples = new Float32Array(ear.fftSize);
    ear.getFloatTimeDomainData(samples);
    return [...samples];
  };
"""
BRIGHTNESS = """(canvas) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.reduce((sum, x, i) => sum + (i % 4 < 3 ? x : 0), 0) / (0.75 * data.length);
}"""


@pytest.fixture
def page(chromium, address):
    """Once it has loaded, it may ask nothing more of any server, and no script of it may fail."""
    page = chromium.new_page()
    page.set_default_timeout(60_000)
    faults = []
    page.on("pageerror", faults.append)
    page.add_init_script(EAVESDROP)
    page.goto(address)
    wait(page, "empty")
    page.on("request", lambda r: r.url.startswith("blob:") or faults.append(r.url))
    page.on("websocket", faults.append)
    yield page
    page.close()
    assert faults == []


def wait(page, state):
    page.wait_for_selector(f"[data-state={state}]")


def until(page, condition):
    for _ in range(600):
        if found := condition():
            return found
        page.wait_for_timeout(100)
    raise AssertionError("it never happened")


def choose(page, content, name="talk.wav", then="ready"):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose a file").click()
    chooser.value.set_files({"name": name, "mimeType": "", "buffer": content})
    wait(page, then)


def save(page):
    with page.expect_download() as download:
        page.get_by_role("button", name="Save as WAV").click()
    samples, rate = soundfile.read(download.value.path(), dtype="int16")
    assert rate == RATE
    return download.value.suggested_filename, samples


def as_floats(samples):
    """Chromium scales 16-bit samples in its own way, and passes floats as they are."""
    return wav_bytes(samples / 32768, RATE, "FLOAT")


def assert_denoised(saved, samples, preset):
    assert np.abs(saved - Denoiser(RATE, preset=preset)(samples).astype(int)).max() <= 1


def brightness(page, track):
    return page.locator(f"canvas.{track}").evaluate(BRIGHTNESS)


def test_a_file_is_denoised_drawn_and_saved_under_each_preset(page):
    stereo = np.c_[TALK, TALK // 2]
    choose(page, as_floats(stereo))
    assert brightness(page, "after") < 0.8 * brightness(page, "before")
    assert brightness(page, "voice") > 10
    for preset in ("voice-live", "near"):
        page.get_by_role("radio", name=preset).check()
        wait(page, "ready")
        name, saved = save(page)
        assert name == f"talk.{preset}.wav"
        assert_denoised(saved, stereo, preset)


def test_it_says_how_much_speech_it_found(page):
    samples = np.r_[np.zeros(RATE, np.int16), TALK]
    choose(page, as_floats(samples))
    stream = Denoiser(RATE, preset="voice-live").stream(with_voice=True)
    stream.push(samples)
    stream.flush()
    speech = np.sum(stream.read_voice() >= 0.5) / 100
    said = re.fullmatch(
        r"voice-live found speech in (.+) of 3.0 seconds.", page.inner_text("#status")
    )
    assert 0 < float(said[1]) == pytest.approx(speech, abs=0.051)


def test_a_dropped_mp3_at_another_rate(page):
    mp3 = io.BytesIO()
    soundfile.write(mp3, noisy_speech(2), 16000, format="MP3")
    dropped = page.evaluate_handle(
        """(bytes) => {
          const dropped = new DataTransfer();
          dropped.items.add(new File([Uint8Array.from(bytes)], "talk.mp3"));
          return dropped;
        }""",
        list(mp3.getvalue()),
    )
    page.dispatch_event("h1", "drop", {"dataTransfer": dropped})
    wait(page, "ready")
    assert len(save(page)[1]) == pytest.approx(2 * RATE, rel=0.1)


def test_before_and_after_are_what_is_heard(page):
    samples = np.tile(TALK, 4)
    choose(page, as_floats(samples))
    before = samples / np.float32(32768)
    page.get_by_role("button", name="Play").click()

    def hears(expected):
        latest = np.float32(page.evaluate("heard()")[-64:])
        pieces = np.lib.stride_tricks.sliding_window_view(expected, len(latest))
        candidates = pieces[np.abs(pieces[:, 0] - latest[0]) < 1e-5]
        if page.inner_text("#play") == "Play":  # It has reached the end.
            page.click("#play")
        return latest.std() > 0.01 and (np.abs(candidates - latest).max(axis=1) < 1e-5).any()

    until(page, lambda: hears(Denoiser(RATE, preset="voice-live")(before)))
    page.get_by_role("radiogroup").get_by_text("Before").click()
    until(page, lambda: hears(before))
    page.get_by_role("button", name="Pause").click()
    until(page, lambda: not any(page.evaluate("heard()")))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "could not be decoded"),
        (b"These are notes, not sound.", "could not be decoded"),
        (wav_bytes(TALK, RATE)[:30], "could not be decoded"),
        (wav_bytes(np.zeros(8000 * 601, np.int16), 8000, "PCM_U8"), "longer than the 10 minutes"),
    ],
    ids=["empty", "text", "cut", "long"],
)
def test_a_file_that_cannot_be_used_gets_a_message(page, content, message):
    choose(page, content, "bad.wav", then="empty")
    assert re.match(f"bad.wav .*{message}", page.inner_text("#problem"))
    choose(page, as_floats(TALK))
    assert page.inner_text("#problem") == ""


def test_names_stay_text_and_a_failure_keeps_the_last_result(page):
    name = "<img src=x onerror=alert(1)> & <b>é" + "w" * 90 + ".wav"
    page.set_viewport_size({"width": 320, "height": 640})
    choose(page, as_floats(TALK), name)
    choose(page, b"nothing", name)
    assert page.inner_text("#name") == name
    assert page.inner_text("#problem").startswith(name)
    assert page.locator("img, b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    assert_denoised(save(page)[1], TALK, "voice-live")


def test_a_file_shorter_than_a_frame(page):
    choose(page, as_floats(TALK[:10]))
    assert len(save(page)[1]) == 10


def test_the_microphone(page):
    page.get_by_role("button", name="Use the microphone").click()
    wait(page, "live")
    until(page, lambda: brightness(page, "voice") > 15)
    assert brightness(page, "after") < brightness(page, "before")
    assert not any(page.evaluate("heard()"))  # Loudspeakers would feed back.
    page.get_by_label("Listen while recording").check()
    until(page, lambda: np.std(page.evaluate("heard()")) > 0.01)

    for preset in ("near", "voice-live"):
        page.get_by_role("radio", name=preset).check()
    pictures = set()  # They move on only if the new denoiser runs.
    until(page, lambda: pictures.add(brightness(page, "voice")) or len(pictures) > 5)
    page.get_by_role("button", name="Stop recording").click()
    wait(page, "ready")
    assert page.inner_text("#problem") == ""

    name, saved = save(page)
    assert name == "microphone.voice-live.wav"
    levels = saved[: len(saved) // 2400 * 2400].reshape(-1, 2400).std(axis=1)
    assert levels.max() > 1000
    noise = TALK[: RATE // 5].std()  # It opens with a pause.
    assert np.quantile(levels[levels > 0], 0.1) < 0.3 * noise


def test_a_file_takes_the_place_of_the_microphone_and_frees_it(page):
    page.evaluate(
        """() => {
          const devices = navigator.mediaDevices;
          const ask = devices.getUserMedia.bind(devices);
          devices.getUserMedia = async (wish) => (globalThis.device = await ask(wish));
        }"""
    )
    page.click("#record")
    wait(page, "live")
    assert page.evaluate("device.active")
    choose(page, as_floats(TALK))
    assert not page.evaluate("device.active")
    assert_denoised(save(page)[1], TALK, "voice-live")


def test_a_refused_microphone_gets_a_message(page):
    refusal = "Promise.reject(new DOMException('', 'NotAllowedError'))"
    page.evaluate(f"() => {{ navigator.mediaDevices.getUserMedia = () => {refusal}; }}")
    page.click("#record")
    assert "did not allow" in until(page, lambda: page.inner_text("#problem"))


def test_a_missing_plan_gets_a_message(chromium, address):
    page = chromium.new_page()
    page.route("**/near.plan", lambda route: route.fulfill(status=404))
    page.goto(address)
    assert "near.plan: the server answered 404" in until(page, lambda: page.inner_text("#problem"))
    assert page.is_disabled("#choose")
    page.close()
