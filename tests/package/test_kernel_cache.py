"""Cached machine code must never meet another version of a package that it calls into."""

import os
import subprocess
import sys
from pathlib import Path

# Compiling our kernels must leave Numba as it was, for a program's own code.
PROGRAM = """
import filters, numba, numpy as np
filters.create("nlms", 1).process([1.0], [1.0])
squares = numba.njit(lambda values: np.array([(lambda value: value * value)(value) for value in values]))
assert squares(np.arange(3.0)).tolist() == [0, 1, 4]
"""


def caches_after_a_run(folder, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)} | variables
    subprocess.run([sys.executable, "-c", PROGRAM], env=environment, check=True)
    return len(list(Path(folder, "aec-app").iterdir()))


def test_another_version_gets_a_cache_of_its_own(tmp_path):
    assert caches_after_a_run(tmp_path) == caches_after_a_run(tmp_path) == 1
    (info := tmp_path / "rocket_fft-99.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: rocket_fft\nVersion: 99\n")
    assert caches_after_a_run(tmp_path, PYTHONPATH=str(tmp_path)) == 2
