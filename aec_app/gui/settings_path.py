"""Where the window's settings are. It is wanted before anything heavy is loaded."""

import os
from pathlib import Path

import platformdirs


def default_path() -> Path:
    return Path(os.environ.get("AEC_APP_CONFIG") or platformdirs.user_config_dir("aec-app", False)) / "settings.json"
