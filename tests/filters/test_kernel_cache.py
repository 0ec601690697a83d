"""A cache is never a reason to fail, and its code never meets another version of a package that it calls into."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import filters

PROGRAM = """
import filters
from filters.kernels.jit import on_compile
on_compile(lambda *_: print("compiled"))
(nlms := filters.create("nlms", 1)).process([1.0] * 50, [2.0] * 50)
assert abs(nlms.weights[0] - 2) < 0.01
"""
OWN_CODE = """
import numba, numpy as np
squares = numba.njit(lambda values: np.array([(lambda value: value * value)(value) for value in values]))
assert squares(np.arange(3.0)).tolist() == [0, 1, 4]
"""
READ_ONLY = """
import os, sys
def refuse_writing(event, arguments):
    if event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
        raise OSError(30, "Read-only file system")
sys.addaudithook(refuse_writing)
"""


def compiles(folder, before="", after="", cwd=None, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)} | variables
    command = [sys.executable, "-c", "\n".join([before, PROGRAM, after])]
    return b"compiled" in subprocess.check_output(command, env=environment, cwd=cwd)


@pytest.fixture(scope="module")
def first_cache(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    assert compiles(folder)
    return folder


@pytest.fixture
def filled(first_cache, tmp_path):
    return shutil.copytree(first_cache, tmp_path / "cache")


def test_another_version_gets_a_cache_of_its_own_and_numba_stays_as_it_was(filled, tmp_path):
    (info := tmp_path / "llvmlite-99.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: llvmlite\nVersion: 99\n")
    assert compiles(filled, after=OWN_CODE, PYTHONPATH=str(tmp_path))
    assert len(list((filled / "aec-app").iterdir())) == 2


def test_a_program_that_has_used_numba_before_still_gets_the_quick_compiler(tmp_path):
    assert compiles(
        tmp_path, OWN_CODE, "filters.create('qrrls', 2).process([1.0], [1.0])", PYTHONWARNINGS="error:the quick"
    )


def test_damaged_files_are_compiled_again_and_mended(filled):
    (path,) = filled.rglob("*.kernel")
    whole = path.read_bytes()
    for damaged in (whole[: len(whole) // 2], whole[:-2000] + bytes(1000) + whole[-1000:]):
        path.write_bytes(damaged)
        assert compiles(filled)
    assert not compiles(filled)


def test_a_full_disk_costs_only_time(tmp_path):
    assert compiles(tmp_path, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_read_only_cache_is_read(filled):
    """Root may write anywhere, so here every write fails."""
    assert not compiles(filled, READ_ONLY)


@pytest.mark.parametrize("home", ["/dev/null", "nowhere"])
def test_without_a_home_nothing_is_written(tmp_path, home):
    shutil.copytree(Path(filters.__file__).parent, tmp_path / "filters", ignore=shutil.ignore_patterns("__pycache__"))
    before = set(tmp_path.rglob("*"))
    assert compiles("", HOME=home, XDG_CACHE_HOME="", PYTHONDONTWRITEBYTECODE="1", cwd=tmp_path)
    assert set(tmp_path.rglob("*")) == before


def test_a_numba_whose_private_compiler_has_changed_still_compiles_and_says_that_it_is_slow(tmp_path):
    change = "import filters.kernels.numba_internals as ours, warnings; ours.create_pass_builder = None"
    assert compiles(tmp_path, f"{change}; said = []; warnings.showwarning = lambda text, *_: said.append(str(text))",
                    "assert len(said) == 1 and 'as slowly' in said[0]")  # fmt: skip


@pytest.mark.parametrize("command", [("demo", "-o", "d"), ("doctor",)])
def test_a_disabled_compiler_is_named(refusal, monkeypatch, command):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert "NUMBA_DISABLE_JIT" in refusal(*command)
