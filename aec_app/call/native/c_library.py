"""Loads a C library with the types of its functions."""

import ctypes
from collections.abc import Mapping

SAMPLE_BYTES = ctypes.sizeof(ctypes.c_float)
Signatures = Mapping[str, tuple[type | None, ...]]  # the result, then the arguments


def load_library(file: str, prefix: str, signatures: Signatures) -> ctypes.CDLL:
    library = ctypes.CDLL(file)
    for name, (result, *arguments) in signatures.items():
        function = getattr(library, f"{prefix}_{name}")
        function.restype, function.argtypes = result, arguments
    return library
