"""Installs the wheel into a Windows Python under Wine, and uses it. Takes some minutes, and keeps build/windows.

sudo apt-get install wine wine64 gcc-mingw-w64-x86-64-win32; .venv/bin/pip install uv
PATH=.venv/bin:$PATH python -m scripts.wine
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import soundfile

from tests.pulse import SoundServer

from .windows import HERE, ROOT, build

HOME = ROOT / "build" / "windows"
PATIENCE_S = 600


def check(name: str, holds: bool, shown: object) -> bool:
    print(f"{'ok    ' if holds else 'FAILS '}{name}: {shown}", flush=True)
    return holds


def use(python: Path, folder: Path) -> list[bool]:
    def run(*arguments: object) -> str:
        command = ["wine", python, *map(str, arguments)]
        done = subprocess.run(command, cwd=folder, input="", capture_output=True, text=True, timeout=PATIENCE_S)
        if done.returncode or "Unhandled exception" in done.stdout:
            sys.exit(f"{arguments} failed:\n{done.stdout}{done.stderr}")
        return done.stdout

    def app(*arguments: object) -> dict:
        return json.loads(run("-m", "aec_app", *arguments, "--json"))

    def removes(name: str, result: dict) -> bool:
        return check(name, result["erle_db"] > 20, f"{result['erle_db']:.1f} dB")

    results = [removes("demo", app("demo", "-o", "demo"))]
    results.append(removes("a pair", app("process", "demo/mic.wav", "demo/reference.wav", "-o", "out.wav")))
    (folder / "pairs").mkdir()
    for call in ("a", "é"):
        for name in ("mic", "reference"):
            shutil.copy(folder / "demo" / f"{name}.wav", folder / "pairs" / f"{call}_{name}.wav")
    app("process", "pairs", "-o", "cleaned")
    cleaned = sorted(path.name for path in (folder / "cleaned").glob("*.wav"))
    results.append(check("a folder", len(cleaned) == 2, cleaned))
    run(HERE / "inside.py", "save")
    frames = [soundfile.info(folder / name).frames for name in ("out.wav", "saved.flac")]
    results.append(check("the save job", frames[0] == frames[1], frames))
    listed = [device for device in app("devices")["devices"] if device["is_default"]]
    results.append(check("devices", {device["host_api"] for device in listed} == {"Windows WASAPI"}, len(listed)))
    results.append(removes("live, ended by Ctrl-C", json.loads(run(HERE / "inside.py", "interrupt"))))
    heard = json.loads(run(HERE / "inside.py", "loopback"))
    results.append(check("the loopback's library", heard["listed"] > 0 and heard["seconds"] > 2, heard))
    found = app("doctor")
    results.append(check("doctor", bool(found["delay_ms"]), f"{found['delay_ms']} ms, {found['advice']}"))
    said = [run("-m", "aec_app", "launcher", action).split()[0] for action in ("add", "remove")]
    return [*results, check("the launcher", said == ["Added", "Removed"], said)]


def main() -> None:
    os.environ.update(WINEPREFIX=str(HOME / "wine"), WINEDEBUG="-all", WINEDLLOVERRIDES="winemenubuilder.exe=d")
    python = build(HOME)
    with SoundServer() as server, tempfile.TemporaryDirectory() as folder:
        os.environ.update(server.environment)
        subprocess.run(["wine", "winecfg", "-v", "win10"], check=True, capture_output=True)
        sys.exit(not all(use(python, Path(folder))))


if __name__ == "__main__":
    main()
