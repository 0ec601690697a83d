"""What the process that `command` forks from has loaded."""

import gc

import av  # noqa: F401
import matplotlib.backends.backend_agg  # noqa: F401
import numpy as np
import pytest  # noqa: F401
import soundfile  # noqa: F401

import aec_app.cli
import aec_app.jobs.recording
import aec_app.reports.figures
import aec_app.session.host

aec_app.cancel_echo(*np.zeros((2, 1600)), 16000)
gc.freeze()
gc.set_threshold(50_000)
