import os
from pathlib import Path

import pytest
from browser.chromium import launch, serve

from support import noisy_speech, wav_bytes


@pytest.fixture(scope="session")
def address():
    if not (site := os.environ.get("FRONTEND_SITE")):
        pytest.skip("it needs the built page and Chromium, which `make browser` gives it")
    with serve(Path(site)) as served:
        yield served


@pytest.fixture(scope="session")
def microphone(tmp_path_factory):
    path = tmp_path_factory.mktemp("browser") / "microphone.wav"
    path.write_bytes(wav_bytes(noisy_speech(2, 48000), 48000))
    return path


@pytest.fixture(scope="session")
def chromium(address, microphone):
    with launch(microphone) as browser:
        yield browser
