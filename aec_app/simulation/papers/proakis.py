"""Proakis and Manolakis, section 13.3: LMS against RLS. The text gives no set-up, so this one is ours."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from .bench import Bench, Claim, Curves, Finding, Panel, Rivals, deviation, each, in_db, listed, samples_to_reach

TITLE, DEFAULT_TRIALS = "Proakis and Manolakis", 100
TAPS, SAMPLES, NOISE = 32, 4000, 0.01
RIVALS: Rivals = {"NLMS": ("nlms", {"step": 1.0}), "RLS": ("rls", {"forgetting": 0.999})}  # NLMS at its fastest


def _trial(pole: float, random: Generator) -> Curves:
    x = lfilter([np.sqrt(1 - pole**2)], [1, -pole], random.standard_normal(SAMPLES))
    path = random.standard_normal(TAPS) / np.sqrt(TAPS)
    d = np.convolve(x, path)[:SAMPLES] + random.normal(0, NOISE, SAMPLES)
    return {label: deviation(f.track(x, d)[1], path) for label, f in each(RIVALS, TAPS)}


def findings(bench: Bench) -> Iterator[Finding]:
    claims, panels = [], []
    for title, pole in (("white input", 0.0), ("AR input", 0.9)):
        curves = in_db(bench.mean(partial(_trial, pole)))
        times = {label: samples_to_reach(curve, -25, 0) for label, curve in curves.items()}
        measured = f"to −25 dB: {listed(times, 'samples', 0)}"
        claims.append(Claim(title, "RLS converges faster than LMS", measured, times["RLS"] < times["NLMS"]))
        panels.append(Panel(title, "MSD (dB)", curves))
    yield Finding("lms-against-rls", claims, panels)
