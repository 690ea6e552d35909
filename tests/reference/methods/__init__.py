"""One module per method. `log_gain(spectra, **options)` gives frames x bands, as gains in power."""

from importlib import import_module

from frontend._options.methods import METHODS


def twin_of(method):
    """It is named after the kernel."""
    return import_module(f"{__name__}.{(METHODS[method].network or method).replace('-', '_')}")
