"""How much of the audio thread's time the page takes while it records. For Linux."""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[1]))  # For egs/common.

import soundfile
from chromium import launch, serve

from common import synthetic

RATE = 48000
SECONDS = 10


def audio_thread_seconds(browser: Any) -> float:
    """The processor time so far of the thread that runs the page's audio graph."""
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    [thread] = [
        thread
        for process in processes
        for thread in Path(f"/proc/{process['id']}/task").iterdir()
        if (thread / "comm").read_text().startswith("Realtime AudioW")
    ]
    return 1e-9 * int((thread / "schedstat").read_text().split()[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path, help="the folder that build.sh made")
    site = parser.parse_args().site
    with tempfile.TemporaryDirectory() as folder:
        microphone = Path(folder, "microphone.wav")
        sound = synthetic.speech(3, RATE, 0) + 500 * synthetic.noise(3 * RATE, 1)
        soundfile.write(microphone, sound / 32768, RATE)
        with serve(site) as address, launch(microphone) as browser:
            page = browser.new_page()
            page.goto(address)
            page.click("#record")
            page.wait_for_selector("[data-state=live]")
            for preset in ("voice-live", "near"):
                page.check(f"[value={preset}]")
                page.wait_for_timeout(2000)  # The browser optimises the code as it runs.
                used, start = audio_thread_seconds(browser), time.monotonic()
                page.wait_for_timeout(1000 * SECONDS)
                share = (audio_thread_seconds(browser) - used) / (time.monotonic() - start)
                print(f"{preset}: {share:.1%} of the audio thread, in Chromium {browser.version}")


if __name__ == "__main__":
    main()
