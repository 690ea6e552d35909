"""Serves the built page to a headless Chromium, whose microphone plays a file."""

import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any


@contextmanager
def serve(site: Path) -> Iterator[str]:
    """Yields the page's address."""

    class Handler(SimpleHTTPRequestHandler):
        def __init__(self, *arguments: Any) -> None:
            super().__init__(*arguments, directory=str(site))

        def log_message(self, format: str, *values: Any) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


@contextmanager
def launch(microphone: Path) -> Iterator[Any]:
    """Yields Playwright's browser. The microphone is a WAV file, which plays round and round."""
    from playwright.sync_api import sync_playwright  # type: ignore[import-not-found, unused-ignore]

    flags = [
        "--use-fake-device-for-media-stream",
        f"--use-file-for-fake-audio-capture={microphone}",
        "--use-fake-ui-for-media-stream",
    ]
    with sync_playwright() as playwright:
        program = shutil.which("chromium-headless-shell")
        yield playwright.chromium.launch(executable_path=program, args=flags)
