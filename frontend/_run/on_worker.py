"""What a cluster's worker is told to call. Keep its name: a worker of any release must find it."""

import pickle

from frontend import __version__
from frontend._errors import FrontendError


def run(release: str, task: bytes) -> None:
    """The task is a pickled function and its argument, which only that release may open."""
    if release != __version__:
        raise FrontendError(f"a worker has frontend {__version__}, but this is {release}")
    function, argument = pickle.loads(task)
    try:
        function(argument)
    except OSError as error:  # The client would take it for the loss of its connection.
        raise FrontendError(f"a worker failed: {error}") from None
