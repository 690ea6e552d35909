import signal
import sys

from platforms import IS_WINDOWS
from support import run

PROGRAM = """
import signal
from frontend._cli import info, main

class Interrupted:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def run(invocation):
    Interrupted()
    return 0

info.run = run
main(["info"])
"""


def test_ctrl_c_within_a_finaliser_ends_the_command():
    assert (
        run([sys.executable, "-c", PROGRAM], 0xC000013A if IS_WINDOWS else -signal.SIGINT).stderr
        == ""
    )
