import configparser
import plistlib
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from aec_app import launcher


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("HOME", "XDG_DATA_HOME"):
        monkeypatch.setenv(name, str(tmp_path))


def test_the_desktop_entry_starts_the_window_and_can_be_removed(app, tmp_path):
    path = Path(app("launcher", "add").stdout.split(maxsplit=1)[1].strip())
    (entries := configparser.ConfigParser()).read(path)
    entry = entries["Desktop Entry"]
    assert Path(entry["Icon"]).is_file()
    for command in (shlex.split(entry["Exec"]), [Path(sys.executable).with_name("aec-app-gui")]):
        assert b"--present" in subprocess.check_output([*command, "--help"])
    app("launcher", "remove")
    assert not path.exists()
    assert "no launcher" in app("launcher", "remove").stdout


def test_the_bundle_for_macos_asks_for_the_microphone():
    contents = launcher.add("darwin") / "Contents"
    description = plistlib.loads((contents / "Info.plist").read_bytes())
    assert description["NSMicrophoneUsageDescription"]
    assert (contents / "Resources" / description["CFBundleIconFile"]).read_bytes().startswith(b"icns")
    subprocess.run(["sh", "-n", contents / "MacOS" / description["CFBundleExecutable"]], check=True)
    assert launcher.remove("darwin") == contents.parent
    assert not contents.exists()
