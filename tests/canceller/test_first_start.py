"""A start with an empty cache: on all cores, with a sign of progress, and for any processor."""

import os
import subprocess
import sys

import numpy as np
from sounds import RATE, echo, ratio_db, speech, talker

from aec_app import EchoCanceller

PROGRAM = """
import numpy as np
from aec_app import EchoCanceller
from filters.kernels.jit import on_compile
on_compile(lambda done, count: print(done / count))
np.save("out.npy", EchoCanceller(16000).process(*np.load("in.npy")))
"""


def test_a_processor_with_narrow_vectors_gives_the_same_sound_and_its_compiling_shows_progress(tmp_path):
    far = speech(4)
    signals = np.array([echo(far) + talker(4) * (np.arange(len(far)) > 2 * RATE), far], np.float32)
    np.save(tmp_path / "in.npy", signals)
    plainest = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-W", "error", "-c", PROGRAM], cwd=tmp_path, env=os.environ | plainest
    )
    shares = [float(line) for line in printed.split()]
    assert shares == sorted(shares) and shares[0] == 0 < shares[1] < shares[-1] == 1
    here = EchoCanceller(RATE).process(*signals)
    assert ratio_db(here, np.load(tmp_path / "out.npy") - here) > 50
