"""pbsweep.h, for ctypes, which releases the GIL during each call."""

import ctypes
import itertools
import os
from collections.abc import Sequence
from ctypes import POINTER, c_char_p, c_double, c_int, c_size_t, c_uint64, c_void_p

from _pbsweep import LIBRARY, missing_libraries

from ._errors import InputError

OK, RUN_ERROR, INPUT_ERROR, SOME_FAILED, CANCELLED = range(5)
NOTE, WARNING, LOG, STATUS, OUTPUT = range(5)

MessageCallback = ctypes.CFUNCTYPE(None, c_void_p, c_int, c_char_p)
ProgressCallback = ctypes.CFUNCTYPE(c_int, c_void_p, c_char_p, c_uint64, c_uint64, c_double)

try:
    library = ctypes.CDLL(str(LIBRARY))
except OSError as error:
    raise ImportError(f"pbsweep cannot start: {missing_libraries(LIBRARY) or error}") from None


def declare(name: str, result: type | None, *arguments: type) -> None:
    function = getattr(library, name)
    function.restype = result
    function.argtypes = arguments


SCRIPT = (c_char_p, c_char_p, POINTER(c_char_p))  # path, source, arguments
POINTS = (POINTER(c_char_p), c_size_t, c_void_p, c_size_t)  # names and values, with their counts
declare("pb_version", c_char_p)
declare("pb_context_new", c_void_p)
declare("pb_context_free", None, c_void_p)
declare("pb_error", c_char_p, c_void_p)
declare("pb_set_option", c_int, c_void_p, c_char_p, c_char_p)
declare("pb_on_message", None, c_void_p, MessageCallback, c_void_p)
declare("pb_on_progress", None, c_void_p, ProgressCallback, c_void_p)
declare("pb_run", c_int, c_void_p, *SCRIPT, c_char_p)
declare("pb_report", c_int, c_void_p, c_char_p)
declare("pb_load", c_int, c_void_p, *SCRIPT, POINTER(c_void_p))
declare("pb_describe", c_char_p, c_void_p)
declare("pb_evaluate", c_int, c_void_p, *POINTS, c_void_p, c_void_p, c_void_p)
declare("pb_status_name", c_char_p, c_int)

VERSION: str = library.pb_version().decode()
STATUS_NAMES: list[str] = [
    name.decode()
    for name in itertools.takewhile(bool, map(library.pb_status_name, itertools.count()))
]


def encode(text: object) -> bytes:
    if isinstance(text, bytes | os.PathLike):
        encoded = os.fsencode(text)
    else:
        encoded = str(text).encode(errors="surrogateescape")
    if b"\0" in encoded:
        raise InputError(f"{text!r:.80} holds a NUL character")
    return encoded


def decode(text: bytes) -> str:
    return text.decode(errors="backslashreplace")


def string_list(strings: Sequence[bytes]) -> "ctypes.Array[c_char_p]":
    """It ends with NULL."""
    return (c_char_p * (len(strings) + 1))(*strings)
