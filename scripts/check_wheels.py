"""Shows that the requirements resolve to wheels alone, on each system and Python that we claim. Needs uv on the PATH.

python scripts/check_wheels.py
"""

import os
import re
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).parents[1] / "pyproject.toml"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
SYSTEMS = {
    "Windows, x64": ("x86_64-pc-windows-msvc", PYTHONS),
    "macOS 14, Intel": ("x86_64-apple-darwin", PYTHONS[:-1]),
    "macOS 14, ARM": ("aarch64-apple-darwin", PYTHONS),
    "Linux, x64": ("x86_64-manylinux_2_36", PYTHONS),  # Debian 12's glibc
    "Linux, ARM": ("aarch64-manylinux_2_39", PYTHONS),  # Ubuntu 24.04's, which today's Qt needs there
}
SHOWN = ("numba", "numpy", "pyside6-essentials")


def resolves(system: str, platform: str, python: str) -> bool:
    wanted = (
        "--only-binary",
        ":all:",
        "--prerelease",
        "disallow",
        "--python-platform",
        platform,
        "--python-version",
        python,
    )
    done = subprocess.run(
        ["uv", "pip", "compile", "--quiet", *wanted, PROJECT],
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"}, capture_output=True, text=True,
    )  # fmt: skip
    versions = dict(re.findall(r"^(\S+)==(\S+)", done.stdout, re.MULTILINE))
    outcome = f"FAILS\n{done.stderr}" if done.returncode else ", ".join(f"{name} {versions[name]}" for name in SHOWN)
    print(f"{system:<18}Python {python}  {outcome}", flush=True)
    return not done.returncode


if __name__ == "__main__":
    results = [resolves(name, platform, python) for name, (platform, pythons) in SYSTEMS.items() for python in pythons]
    sys.exit(not all(results))
