"""The filter and the analyser, inside pipecat's own processors."""

import asyncio
from importlib.util import module_from_spec, spec_from_file_location

import numpy as np
import pytest

from frontend import Denoiser, SpeechDetector

from support import ROOT, noisy_speech, optional, white_noise

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def recipe(name):
    optional("pipecat")
    spec = spec_from_file_location(name, ROOT / f"recipes/voice_agents/{name}.py")
    spec.loader.exec_module(module := module_from_spec(spec))
    return module


@pytest.fixture
def module():
    return recipe("frontend_filter")


@pytest.fixture
def analyser():
    return recipe("frontend_analyzer").FrontendVADAnalyzer


def test_frames_keep_their_size_and_are_denoised(module):
    from pipecat.frames.frames import FilterEnableFrame, InputAudioRawFrame, StartFrame
    from pipecat.tests.utils import SleepFrame, run_test
    from pipecat.transports.base_input import BaseInputTransport
    from pipecat.transports.base_transport import TransportParams

    class Microphone(BaseInputTransport):
        async def process_frame(self, frame, direction):
            if isinstance(frame, InputAudioRawFrame):
                await self.push_audio_frame(frame)
            else:
                await super().process_frame(frame, direction)
            if isinstance(frame, StartFrame):
                await self.set_transport_ready(frame)

    samples = noisy_speech(1.0)
    pieces = [piece.tobytes() for piece in np.split(samples, 50)]
    frames = [InputAudioRawFrame(piece, 16000, 1) for piece in (*pieces, pieces[20])]
    frames[-1:-1] = [SleepFrame(), FilterEnableFrame(False), SleepFrame()]
    options = TransportParams(audio_in_enabled=True, audio_in_filter=module.FrontendFilter())
    passed, _ = asyncio.run(run_test(Microphone(options), frames_to_send=[*frames, SleepFrame()]))

    *filtered, unfiltered = [f.audio for f in passed if isinstance(f, InputAudioRawFrame)]
    denoiser = Denoiser(preset="voice-live")
    expected = np.pad(denoiser(samples), (denoiser.delay, 0))[: len(samples)]
    assert filtered == [piece.tobytes() for piece in np.split(expected, 50)]
    assert unfiltered == pieces[20]


def test_calls_share_a_denoiser_but_not_their_audio(module):
    calls = [(16000, "voice-live"), (16000, "voice-live"), (8000, "voice-live"), (16000, "live")]
    filters = [module.FrontendFilter(preset) for _, preset in calls]
    sounds = [noisy_speech(0.5, seed=seed) for seed in range(len(calls))]

    async def talk(own, rate, samples):
        await own.start(rate)
        heard = b""
        for piece in np.split(samples, 25):
            heard += await own.filter(piece.tobytes())
            await asyncio.sleep(0)  # The next call's turn.
        return heard

    async def all_at_once():
        return await asyncio.gather(*map(talk, filters, [rate for rate, _ in calls], sounds))

    for (rate, preset), samples, heard in zip(
        calls, sounds, asyncio.run(all_at_once()), strict=True
    ):
        alone = Denoiser(rate, preset=preset).stream(same_length=True)
        assert heard == alone.push(samples).tobytes()
    assert filters[0]._denoiser is filters[1]._denoiser


@pytest.mark.parametrize("preset", ["voice-live", "near"])
def test_pipecat_hears_a_caller_start_and_stop(analyser, preset):
    from pipecat.frames.frames import (
        InputAudioRawFrame,
        VADUserStartedSpeakingFrame,
        VADUserStoppedSpeakingFrame,
    )
    from pipecat.processors.audio.vad_processor import VADProcessor
    from pipecat.tests.utils import SleepFrame, run_test

    pause = white_noise(24000) // 30
    pieces = np.split(np.r_[pause, noisy_speech(1.0), pause], 200)
    frames = [InputAudioRawFrame(piece.tobytes(), 16000, 1) for piece in pieces]
    processor = VADProcessor(vad_analyzer=analyser(preset))
    passed, _ = asyncio.run(run_test(processor, frames_to_send=[*frames, SleepFrame()]))

    seconds, events = 0, {}
    for frame in passed:
        seconds += 0.02 * isinstance(frame, InputAudioRawFrame)
        events.setdefault(type(frame), []).append(seconds)
    starts, ends = events[VADUserStartedSpeakingFrame], events[VADUserStoppedSpeakingFrame]
    assert len(starts) == len(ends)
    assert 1.7 <= starts[0] < 2.5 < ends[-1] < 3.3


@pytest.mark.parametrize(("rate", "preset"), [(8000, "voice-live"), (44100, "near")])
def test_the_confidence_is_the_latest_probability(analyser, rate, preset):
    own = analyser(preset)
    own.set_sample_rate(rate)
    stream, probabilities = SpeechDetector(rate, preset=preset).stream(), [0.0]
    for piece in noisy_speech(1.0)[: 16 * own.num_frames_required()].reshape(16, -1):
        probabilities.extend(stream.push(piece))
        assert own.voice_confidence(piece.tobytes()) == probabilities[-1]
    assert len(set(probabilities)) > 10


def test_only_the_parameters_that_are_given_replace_ours(analyser):
    from pipecat.audio.vad.vad_analyzer import VADParams

    params = analyser(params=VADParams(stop_secs=0.6, min_volume=0.3)).params
    assert params == VADParams(confidence=0.5, stop_secs=0.6, min_volume=0.3)
