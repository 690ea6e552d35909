import os
import shlex
import shutil
import signal
from pathlib import Path

import pytest

from frontend import _core
from frontend._cli import main

from platforms import IS_WINDOWS
from support import optional, run


def pytest_addoption(parser):
    parser.addoption("--list-skipped", metavar="FILE", help="list them, for `pytest @FILE`")


def pytest_configure():
    # Under `&` or nohup they are ignored, and so a program that a test interrupts would never end.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if not IS_WINDOWS:
        signal.signal(signal.SIGHUP, signal.SIG_DFL)


def pytest_terminal_summary(terminalreporter, config):
    if path := config.getoption("--list-skipped"):
        skipped = terminalreporter.stats.get("skipped", [])
        Path(path).write_text("".join(sorted(f"{report.nodeid}\n" for report in skipped)))


def pytest_report_header():
    return f"core: {_core.__file__} ({', '.join(_core.instruction_sets())})"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=_core.instruction_sets())
def instruction_set(request, monkeypatch):
    monkeypatch.setenv("FRONTEND_ISA", request.param)
    return request.param


@pytest.fixture
def torch():
    return optional("torch")


@pytest.fixture(scope="session")
def kaldi_bin():
    # Found by a program that has no shim, so that we are never compared with ourselves.
    found = shutil.which("copy-feats")
    folder = os.environ.get("KALDI_BIN") or (found and Path(found).parent)
    if not folder:
        pytest.skip("live comparison with Kaldi: put its programs on PATH, or set KALDI_BIN")
    return Path(folder)


@pytest.fixture(scope="session")
def kaldi(kaldi_bin):
    # Under `make sanitize`, the preloaded C++ library may be older than Kaldi's own.
    return lambda name, *arguments, **options: run(
        ["env", "-u", "LD_PRELOAD", kaldi_bin / name, *arguments], **options
    )


@pytest.fixture
def command(capfd):
    """Runs a command line in this process, which is quick, and returns its log."""

    def run_here(line, status=0):
        capfd.readouterr()
        found = main(shlex.split(line.replace("\\", "\\\\") if IS_WINDOWS else line))
        log = capfd.readouterr().err
        assert found == status, log
        return log

    return run_here
