"""An acoustic echo canceller built on RLS filters. Importing it loads neither Qt nor PortAudio."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .canceller.stream import EchoCanceller
    from .canceller.telemetry import Telemetry
    from .canceller.whole import cancel_echo

__all__ = ["EchoCanceller", "Telemetry", "cancel_echo"]

# Loaded on first use, so that `aec-app --help` does not wait for Numba.
_HOMES = {"EchoCanceller": "stream", "Telemetry": "telemetry", "cancel_echo": "whole"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.canceller.{_HOMES[name]}"), name)
