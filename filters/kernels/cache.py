"""Keeps compiled kernels from run to run. A cache that is damaged, full or read-only is never a reason to fail.

Numba's own cache reads no folder that it cannot write, falls back on the installation, trusts its files,
and misses changes to anything but a kernel's own file.
"""

import hashlib
import os
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path

COMPILED_IN = ("numba", "llvmlite", "numpy")  # packages whose code ends up in a kernel
DIGEST_BYTES = hashlib.sha256().digest_size


def _root() -> Path | None:
    """None for a user without a home."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen, "aec-app")
    variable, usual = {"win32": ("LOCALAPPDATA", "AppData/Local"), "darwin": ("", "Library/Caches")}.get(
        sys.platform, ("XDG_CACHE_HOME", ".cache")
    )
    folder = Path(os.environ.get(variable) or os.path.expanduser("~/" + usual))  # noqa: PTH111
    return folder / "aec-app" if folder.is_absolute() else None


@cache
def _fingerprint(folder: Path) -> str:
    digest = hashlib.sha256(sys.implementation.cache_tag.encode())
    for source in sorted({*Path(__file__).parents[1].rglob("*.py"), *folder.rglob("*.py")}):
        digest.update(source.read_bytes())
    for package in COMPILED_IN:
        digest.update(repr([found.version for found in metadata.distributions(name=package)]).encode())
    return digest.hexdigest()[:16]


class Shelf:
    """One function's machine code, in a folder that is named after all that goes into it."""

    def __init__(self, function: Callable[..., object], variant: str) -> None:
        top, root = Path(import_module(".".join(function.__module__.split(".")[:2])).__file__ or ""), _root()
        self._folder = root / _fingerprint(top.parent) if root else None
        parts = [function, *(cell.cell_contents for cell in function.__closure__ or ())]
        names = [f"{part.__module__}.{part.__qualname__}" for part in parts]
        self.name = hashlib.sha256(repr((names, variant)).encode()).hexdigest()[:24]

    def _path(self) -> Path:
        if not self._folder:
            raise FileNotFoundError
        return self._folder / f"{self.name}.kernel"

    def is_writable(self) -> bool:
        with suppress(OSError):
            self._path().parent.mkdir(parents=True, exist_ok=True)
            return os.access(self._path().parent, os.W_OK)
        return False

    def read(self) -> bytes | None:
        with suppress(OSError):
            stored = self._path().read_bytes()
            if hashlib.sha256(code := stored[DIGEST_BYTES:]).digest() == stored[:DIGEST_BYTES]:
                return code
        return None

    def write(self, code: bytes) -> None:
        with suppress(OSError):
            path = self._path()
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{uuid.uuid4().hex[:12]}")
            try:
                draft.write_bytes(hashlib.sha256(code).digest() + code)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
