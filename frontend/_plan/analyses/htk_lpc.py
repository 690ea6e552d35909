"""Between the forms of a stored all-pole model. Its filter is 1 / (1 + a[0] z^-1 + ...)."""

import numpy as np

from frontend._arrays import Doubles, Floats
from frontend._formats.htk.errors import HtkError
from frontend._options import Settings
from frontend._plan.analyses import dsp


def convert(values: Floats, source: str, target: str, settings: Settings) -> Floats:
    order, count = values.shape[1], settings["numceps"]
    if target == "LPCEPSTRA" and not 1 <= count <= order:
        raise HtkError(6322, f"NUMCEPS = {count}, but the source's order is {order}")
    lifter = dsp.lifter(order + 1, settings["ceplifter"])[1:]
    a = values.T.astype(np.float64)  # A row for each coefficient.
    with np.errstate(all="ignore"):  # The caller refuses what is not finite.
        if source == "LPREFC":
            a = _from_reflections(a)
        elif source == "LPCEPSTRA":
            a = _from_cepstra(a / lifter)
        if target == "LPREFC":
            a = _to_reflections(a)
        elif target == "LPCEPSTRA":
            a = (_to_cepstra(a) * lifter)[:count]
        return a.T.astype(np.float32)


def _from_reflections(k: Doubles) -> Doubles:
    a = -k
    for n in range(1, len(a)):
        a[:n] -= k[n] * a[:n][::-1]
    return a


def _to_reflections(a: Doubles) -> Doubles:
    k = -a
    for n in range(len(k) - 1, 0, -1):
        k[:n] = (k[:n] + k[n] * k[:n][::-1]) / (1 - k[n] ** 2)
    return k


def _from_cepstra(c: Doubles) -> Doubles:
    a = -c
    for n in range(1, len(a)):
        a[n] -= _earlier_terms(a, c, n)
    return a


def _to_cepstra(a: Doubles) -> Doubles:
    c = -a
    for n in range(1, len(c)):
        c[n] -= _earlier_terms(a, c, n)
    return c


def _earlier_terms(a: Doubles, c: Doubles, n: int) -> Doubles:
    """With a[n] and c[n], these sum to zero."""
    return np.arange(1, n + 1) / (n + 1) @ (c[:n] * a[:n][::-1])
