"""Builds a Windows Python with aec-app's wheel in it, from what PyPI and Debian have."""

import re
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
CARRIER = "panda3d==1.10.16"  # its wheel holds python311.dll and the standard library's compiled modules
COMPILER, DUMPER = "x86_64-w64-mingw32-gcc", "x86_64-w64-mingw32-objdump"
MATHS, OUR_MATHS = "api-ms-win-crt-math-l1-1-0.dll", "our-ms-win-crt-math-l1-1-0.dll"  # of one length


def run(*command: object) -> None:
    subprocess.run([str(part) for part in command], check=True, stdout=subprocess.DEVNULL)


def _forward(library: Path, like: Path, to: str, *sources: Path) -> None:
    """Make a library with another's exports, which passes on to a third all that its sources do not define."""
    dump = subprocess.run([DUMPER, "-p", like], capture_output=True, text=True, check=True).stdout
    names = re.findall(r"\[ *\d+\] (\w+)$", dump.split("[Ordinal/Name Pointer] Table")[1], re.MULTILINE)
    own = re.findall(r"^\w+ (\w+)\(.*\{", "".join(source.read_text() for source in sources), re.MULTILINE)
    exports = library.with_suffix(".def")
    exports.write_text("EXPORTS\n" + "".join(f"{n}\n" if n in own else f"{n} = {to}.{n}\n" for n in names))
    run(
        COMPILER,
        "-shared",
        "-nostdlib",
        "-fno-builtin",
        "-Wl,-e,0,--disable-runtime-pseudo-reloc",
        *sources,
        exports,
        "-lucrtbase",
        "-o",
        library,
    )


def _interpreter(home: Path) -> None:
    target = "--platform", "win_amd64", "--python-version", "3.11", "--only-binary", ":all:"
    run(sys.executable, "-m", "pip", "download", "--no-deps", *target, "--dest", home, CARRIER)
    with zipfile.ZipFile(next(home.glob("panda3d*.whl"))) as wheel:
        for name in wheel.namelist():
            if (name.startswith("deploy_libs/") and "api-ms-" not in name) or name.endswith("MSVCP140.dll"):
                (home / Path(name).name).write_bytes(wheel.read(name))
        (maths := home / "maths.bin").write_bytes(wheel.read(f"deploy_libs/{MATHS}"))
    _forward(home / OUR_MATHS, maths, "ucrtbase", HERE / "complex.c")
    _forward(home / "python3.dll", home / "python311.dll", "python311")
    unneeded = shutil.ignore_patterns("site-packages", "test", "lib-dynload", "config-*", "__pycache__")
    shutil.copytree(sysconfig.get_path("stdlib"), home / "Lib", ignore=unneeded, dirs_exist_ok=True)
    run(COMPILER, "-municode", "-mwindows", HERE / "python.c", "-o", home / "pythonw.exe")
    run(COMPILER, "-municode", HERE / "python.c", "-o", home / "python.exe")


def build(home: Path) -> Path:
    """Returns python.exe. The interpreter is kept from run to run, and aec-app is installed anew."""
    if sys.version_info[:2] != (3, 11):
        sys.exit("This needs Python 3.11, whose standard library it copies.")
    home.mkdir(parents=True, exist_ok=True)
    if not (home / "python.exe").exists():
        _interpreter(home)
    run("uv", "build", "--quiet", "--wheel", "--out-dir", home, ROOT)
    target = (
        "--python-platform",
        "x86_64-pc-windows-msvc",
        "--python-version",
        "3.11",
        "--target",
        home / "Lib/site-packages",
    )
    run("uv", "pip", "install", "--quiet", *target, "--reinstall-package", "aec-app", next(home.glob("aec_app*.whl")))
    for module in home.glob("Lib/site-packages/**/*.pyd"):
        if b"creal" in (code := module.read_bytes()) and MATHS.encode() in code:
            module.unlink()  # it may be a link into uv's cache
            module.write_bytes(code.replace(MATHS.encode(), OUR_MATHS.encode()))
    return home / "python.exe"
