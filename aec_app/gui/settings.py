"""What the window remembers. Whatever is damaged falls back to its default, entry by entry."""

import contextlib
import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import platformdirs

from ..audio.writing import whole_file
from ..canceller.options import DEFAULT_ALGORITHM, Options
from ..errors import Refusal
from ..session.rack import MOST_LANES

FORMAT_VERSION = 1


def default_path() -> Path:
    return Path(os.environ.get("AEC_APP_CONFIG") or platformdirs.user_config_dir("aec-app", False)) / "settings.json"


def _is_valid_lane(options: Any) -> bool:
    try:
        Options.checked(8000, **options)
    except (ValueError, TypeError):
        return False
    return "algorithm" in options


@dataclass
class Settings:
    dark: bool = True
    response_in_db: bool = False
    width: int = 1280
    height: int = 720
    lanes: list[dict[str, Any]] = field(default_factory=lambda: [{"algorithm": DEFAULT_ALGORITHM}])
    devices: dict[str, str] = field(default_factory=dict)
    folder: str = ""

    @classmethod
    def load(cls, path: Path) -> "Settings":
        settings, stored = cls(), None
        with contextlib.suppress(OSError, ValueError, RecursionError):
            stored = json.loads(path.read_bytes())
        if not isinstance(stored, dict) or stored.get("format_version") != FORMAT_VERSION:
            with contextlib.suppress(OSError):  # damaged, or from a later release: set aside, not lost
                path.replace(path.with_suffix(".unreadable"))
            return settings
        for name, default in asdict(settings).items():
            if type(stored.get(name)) is type(default):
                setattr(settings, name, stored[name])
        settings.lanes = list(filter(_is_valid_lane, settings.lanes))[:MOST_LANES] or cls().lanes
        settings.devices = {role: label for role, label in settings.devices.items() if isinstance(label, str)}
        if not (200 <= settings.width <= 20000 and 200 <= settings.height <= 20000):
            settings.width, settings.height = cls.width, cls.height
        return settings

    def save(self, path: Path) -> None:
        with contextlib.suppress(OSError, Refusal):  # a read-only home must not keep the window from closing
            path.parent.mkdir(parents=True, exist_ok=True)
            with whole_file(path) as draft:
                draft.write_text(json.dumps({"format_version": FORMAT_VERSION} | asdict(self), indent=2))
