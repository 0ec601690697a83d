"""Builds the wheel, installs it outside the checkout with no constraints, and runs the main jobs from there.

    scripts/test --version; .venv/bin/python scripts/check_installs.py [newest] [lowest]

`newest` is the newest Python on this machine with the newest packages, and `lowest` is Python 3.11 with the
lowest that pyproject.toml admits. So both bounds on Numba are tried, and its slow fallback counts as a failure.
The first command installs what this needs. It takes some minutes.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
UV = sys.executable, "-m", "uv", "--quiet"
SHOWN = ("numba", "numpy", "scipy", "av", "pyside6-essentials")


def run(*command: object, **keywords: object) -> str:
    return subprocess.run([*map(str, command)], check=True, stdout=subprocess.PIPE, text=True, **keywords).stdout


def pythons() -> dict[tuple[int, ...], Path]:
    """Those that uv sees and those of pyenv, by version."""
    listing = run(*UV[:3], "python", "list", "--only-installed", stderr=subprocess.DEVNULL)
    listed = re.findall(r"^cpython-(3\.\d+\.\d+)-\S+\s+(\S+)", listing, re.M)
    of_pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")).glob("versions/3.*[0-9]/bin/python")
    found = [*listed, *((path.parents[1].name, path) for path in of_pyenv)]
    return {tuple(map(int, re.findall(r"\d+", version))): Path(path) for version, path in found}


def check(end: str, wheel: Path, folder: Path) -> bool:
    version = max(version for version in pythons() if end == "newest" or version[:2] == (3, 11))
    run(*UV, "venv", "--python", pythons()[version], folder / "venv")
    python, install = folder / "venv/bin/python", (*UV, "pip", "install", "--python", folder / "venv")
    lowest = ("--resolution", "lowest-direct") * (end == "lowest")
    run(*install, *lowest, "--only-binary", ":all:", "--requirements", ROOT / "pyproject.toml", wheel)
    installed = dict(
        line.lower().split("==") for line in run(*UV[:3], "pip", "freeze", *install[-2:]).split() if "==" in line
    )
    print(f"{end}: Python {'.'.join(map(str, version))},", ", ".join(f"{name} {installed[name]}" for name in SHOWN))

    def passes(*jobs: str) -> bool:
        environment = os.environ | {"PYTHONPATH": str(ROOT / "tests"), "NUMBA_CACHE_DIR": str(folder / "kernels")}
        environment["PYTHONWARNINGS"] = "error:the quick compiler fails"
        command = [python, "-P", ROOT / "scripts" / "installed_jobs.py", *jobs]
        return not subprocess.run(command, cwd=folder, env=environment).returncode

    works = passes("wav_pair", "mp3", "two_track_video", "report", "live_take", "screenshot")
    run(*install, *lowest, "--requirements", ROOT / "pyproject.toml", "--extra", "pipecat")  # which raises some floors
    run(*install, "pytest", "hypothesis")  # the recipe is taken from a test
    return passes("pipecat_recipe") and works


def main(ends: list[str]) -> None:
    if set(ends) - {"newest", "lowest"}:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        run(*UV, "build", "--wheel", "--out-dir", scratch, ROOT)
        passed = [check(end, next(Path(scratch).glob("*.whl")), Path(scratch, end)) for end in ends]
    sys.exit(not all(passed))


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    main(sys.argv[1:] or ["newest", "lowest"])
