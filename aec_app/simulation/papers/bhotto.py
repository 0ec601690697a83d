"""Bhotto and Antoniou, Table II and experiments 1 to 9.

Table II is run twice: with the random walk of equation 33, and with a path that jitters around a fixed
one. Its input is scaled to unit power, as equation 57's values imply. The experiments use equation 33.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.signal import firwin, lfilter

from .bench import (
    Bench,
    Claim,
    Curves,
    Finding,
    Panel,
    Rivals,
    db,
    deviation,
    each,
    in_db,
    level,
    listed,
    respond,
    samples_to_reach,
)  # fmt: skip

TITLE, DEFAULT_TRIALS = "Bhotto and Antoniou", 40
DELTA = 1e-4
TAPS, SAMPLES, FLIP = 51, 40000, 20000
NOISE_DB = np.array([-5, -10, -15, -20, -25])
TABLE_II = {
    (11, 1e-4): (-4.96, -9.88, -14.86, -19.42, -23.86),
    (21, 1e-6): (-5.01, -9.98, -14.98, -19.90, -24.86),
}
TABLE_TOLERANCE_DB = 0.5
TUNING_TOLERANCE_DB = 3.0
EXPERIMENTS = {1: (1e-2, 0), 2: (1e-2, 1e-3), 3: (1e-2, 1e-4), 4: (1e-4, 0), 5: (1e-4, 1e-4), 6: (1e-4, 1e-5)}


def _lowpass(taps: int) -> np.ndarray:
    path = firwin(taps, 0.4)
    return path / np.linalg.norm(path)


def _vff(noise_power: float, c1: float = 8, beta: float = 0.9) -> tuple[str, dict]:
    return "vff-rls", {"noise_power": noise_power, "c1": c1, "beta": beta, "delta": DELTA}


def _vcf(noise_power: float, c1: float) -> tuple[str, dict]:
    return "vcf-rls", _vff(noise_power, c1, 0.99)[1] | {"forgetting": 0.99}


def _table_trial(taps: int, variance: float, walk: bool, random: Generator) -> Curves:
    x = lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], random.standard_normal(4000))
    steps = random.normal(0, np.sqrt(variance), (len(x), taps))
    clean = respond(x, _lowpass(taps) + (np.cumsum(steps, axis=0) if walk else steps))
    errors = []
    for power in 10 ** (NOISE_DB / 10):
        ((_, f),) = each({"": _vff(power, beta=0.95)}, taps)
        errors.append(np.mean(f.process(x, clean + random.normal(0, np.sqrt(power), len(x)))[-500:] ** 2))
    return {"mse": np.array(errors)}


def _table_2(bench: Bench) -> Finding:
    claims, panels = [], []
    for (taps, variance), printed in TABLE_II.items():
        curves = {"the paper": np.array(printed)}
        for model, walk in (("random walk", True), ("jitter", False)):
            curves[model] = mse = db(bench.mean(partial(_table_trial, taps, variance, walk))["mse"])
            claim, measured = (f"MSE {', '.join(f'{v:.1f}' for v in values)} dB" for values in (printed, mse))
            holds = bool(abs(mse - printed).max() < TABLE_TOLERANCE_DB)
            claims.append(Claim(f"Table II, M = {taps}, {model}", claim, measured, holds))
        panels.append(Panel(f"M = {taps}, σφ² = {variance:g}", "MSE (dB)", curves, "noise power (dB)", NOISE_DB))
    return Finding("table-2", claims, panels)


def _identify(rivals: Rivals, noise_power: float, variance: float, random: Generator) -> Curves:
    x = lfilter([1], [1, -0.95, -0.19, -0.09, 0.5], random.standard_normal(SAMPLES))
    paths = _lowpass(TAPS) + np.cumsum(random.normal(0, np.sqrt(variance), (SAMPLES, TAPS)), axis=0)
    paths[FLIP:] *= -1
    d = respond(x, paths) + random.normal(0, np.sqrt(noise_power), SAMPLES)
    return {label: deviation(f.track(x, d)[1], paths) for label, f in each(rivals, TAPS)}


def _learning(bench: Bench, rivals: Rivals, noise_power: float, variance: float) -> tuple[Panel, dict, dict]:
    """The learning curves, and each one's level before the flip and at the end."""
    msd = bench.mean(partial(_identify, rivals, noise_power, variance))
    before, end = ({label: level(c, stop - 2000, stop) for label, c in msd.items()} for stop in (FLIP, SAMPLES))
    return Panel(f"σv² = {noise_power:g}, σφ² = {variance:g}", "MSD (dB)", in_db(msd)), before, end


def _equalize(random: Generator) -> Curves:
    symbols = random.choice([-1.0, 1.0], 3000)
    x = np.convolve(symbols, 0.1 * 0.5 ** np.arange(9))[: len(symbols)] + random.normal(0, 1e-2, len(symbols))
    rivals = {"RLS": ("rls", {"forgetting": 0.99, "delta": DELTA}), "VCF-RLS": _vcf(1e-4, 120), "NLMS": ("nlms", {})}
    return {label: f.process(x, np.pad(symbols, (35, 0))[: len(x)]) ** 2 for label, f in each(rivals, 60)}


def findings(bench: Bench) -> Iterator[Finding]:
    yield _table_2(bench)
    for number, (noise_power, variance) in EXPERIMENTS.items():
        rivals = {"RLS": ("rls", {"forgetting": 1 - 2**-15, "delta": DELTA}), "VFF-RLS": _vff(noise_power)}
        panel, before, end = _learning(bench, rivals, noise_power, variance)
        holds = before["VFF-RLS"] < before["RLS"] + 0.5 and end["VFF-RLS"] < end["RLS"]
        measured = f"MSD before the flip: {listed(before, 'dB')}; at the end: {listed(end, 'dB')}"
        claim = Claim(f"experiment {number}", "VFF-RLS is as good as RLS, and better after the flip", measured, holds)
        yield Finding(f"experiment-{number}", [claim], [panel])

    panel, _, end = _learning(bench, {f"c₁ = {c1}": _vff(1e-4, c1) for c1 in (2, 4, 6, 8)}, 1e-4, 1e-5)
    holds = max(end.values()) - min(end.values()) < TUNING_TOLERANCE_DB
    yield Finding("experiment-7", [Claim("experiment 7", "c₁ hardly matters", listed(end, "dB"), holds)], [panel])

    rivals = {"RLS": ("rls", {"forgetting": 0.99, "delta": DELTA})}
    panel, _, end = _learning(bench, rivals | {f"VCF-RLS, c₁ = {c}": _vcf(1e-4, c) for c in (2, 4, 8)}, 1e-4, 1e-6)
    times = {label: samples_to_reach(curve, -15, FLIP) for label, curve in panel.curves.items()}
    readapts = max(times.values()) < 1.2 * times["RLS"]
    claims = [
        Claim("experiment 8", "VCF-RLS settles below RLS", listed(end, "dB"), end["RLS"] > min(end.values()) + 0.5),
        Claim("experiment 8", "and readapts as fast", f"to −15 dB: {listed(times, 'samples', 0)}", readapts),
    ]
    yield Finding("experiment-8", claims, [panel])

    mse = bench.mean(_equalize)
    end = {label: level(curve, -500) for label, curve in mse.items()}
    claim = Claim("experiment 9", "VCF-RLS equalizes better than RLS", listed(end, "dB"), end["VCF-RLS"] < end["RLS"])
    yield Finding("experiment-9", [claim], [Panel("Channel equalization", "MSE (dB)", in_db(mse))])
