"""libfrontend through ctypes."""

import ctypes
from ctypes import c_char_p, c_double, c_int, c_int64, c_size_t, c_void_p


class Shape(ctypes.Structure):
    _fields_ = (
        *((name, c_int) for name in ("columns", "is_audio", "has_voice")),
        ("rows_per_second", c_double),
        ("delay", c_int64),
    )


_MOVE = c_int64, c_void_p, c_void_p, c_int64
_SIGNATURES = {
    "version": (c_char_p,),
    "error": (c_char_p,),
    "plan_open": (c_void_p, c_char_p),
    "plan_from_memory": (c_void_p, c_char_p, c_size_t),
    "plan_close": (None, c_void_p),
    "plan_kind": (c_char_p, c_void_p),
    "plan_rate": (c_int, c_void_p, c_int),
    "plan_shape": (c_int, c_void_p, c_int, c_int, ctypes.POINTER(Shape)),
    "stream_open": (c_void_p, c_void_p, c_int, c_int, c_char_p, c_int),
    "stream_close": (None, c_void_p),
    "stream_flush": (c_int64, c_void_p),
    "stream_finding": (c_char_p, c_void_p, c_int, c_void_p),
    "stream_read_turn": (c_int, c_void_p, c_double, c_double, c_double, c_void_p),
    "stream_reset": (c_int, c_void_p, c_char_p),
    **{
        f"stream_{name}": _MOVE
        for name in ("push", "push_int16", "read", "read_int16", "read_voice")
    },
}
_FILES = "lib/libfrontend.so", "lib/libfrontend.dylib", "bin/frontend.dll"
NAMES = {f"frontend_{name}" for name in _SIGNATURES}


class Library:
    """Its functions, without their prefix."""

    def __init__(self, prefix):
        library = ctypes.CDLL(
            str(next(path for name in _FILES if (path := prefix / name).exists()))
        )
        for name, (result, *arguments) in _SIGNATURES.items():
            function = getattr(library, f"frontend_{name}")
            function.restype, function.argtypes = result, arguments
            setattr(self, name, function)
