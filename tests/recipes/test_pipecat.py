"""The filter, inside pipecat's own input transport."""

import asyncio
from importlib.util import module_from_spec, spec_from_file_location

import numpy as np
import pytest

from frontend import Denoiser

from support import ROOT, noisy_speech, optional

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture
def module():
    optional("pipecat")
    spec = spec_from_file_location(
        "frontend_filter", ROOT / "recipes/voice_agents/frontend_filter.py"
    )
    spec.loader.exec_module(module := module_from_spec(spec))
    return module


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
