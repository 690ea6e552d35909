"""Keeps NumPy to one thread, since recipes and corpora run many jobs side by side."""

import os
from importlib import import_module

_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def load_numpy_with_one_thread() -> None:
    """Unless the user has set a number. Commands that we start do not inherit the limit."""
    unset = (
        [] if "OMP_NUM_THREADS" in os.environ else [v for v in _VARIABLES if v not in os.environ]
    )
    os.environ.update(dict.fromkeys(unset, "1"))
    import_module("numpy")
    for variable in unset:
        del os.environ[variable]
