"""Chan and Chu, the three experiments of section IV.

The paper's music and car response are figures only. They are replaced by synthetic plucked notes, and
by noise that decays by 60 dB over 200 taps.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from .bench import (
    Bench,
    Claim,
    Curves,
    Finding,
    Panel,
    db,
    each,
    level,
    listed,
    respond,
    running_mean,
    samples_to_reach,
    switched,
)  # fmt: skip

TITLE, DEFAULT_TRIALS = "Chan and Chu", 100
RLS, SR, L2 = "RLS", "SR-VFF-QRRLS", "L2-VFF-QRRLS"
BEFORE = np.arange(1, 11) / 10
AFTER = BEFORE * [1, -1, -1, -1, -1, -1, 1, 1, 1, 1]
SAMPLES, CHANGE, MUSIC_SAMPLES, NOTE_SAMPLES = 3000, 1500, 12000, 3000
SETTLED_DB, VISIBLE_DB = 3, 1  # a change is tracked once the error is this near again; a gap that a figure shows

Setup = Callable[[Generator], tuple[np.ndarray, np.ndarray]]  # the input, and the path at every sample


def _input(random: Generator, pole: float) -> np.ndarray:
    return lfilter([1], [1, -pole], random.standard_normal(SAMPLES))


def _sudden_change(pole: float, random: Generator) -> tuple[np.ndarray, np.ndarray]:
    return _input(random, pole), switched(BEFORE, AFTER, CHANGE, SAMPLES)


def _random_walk(random: Generator) -> tuple[np.ndarray, np.ndarray]:
    return _input(random, 0.9), BEFORE + np.cumsum(random.normal(0, np.sqrt(5e-5), (SAMPLES, 10)), axis=0)


def _music(random: Generator) -> tuple[np.ndarray, np.ndarray]:
    time, partials = np.arange(NOTE_SAMPLES)[:, None] / 16000, np.arange(1, 13)
    pitches = 220 * 2 ** (random.integers(0, 12, MUSIC_SAMPLES // NOTE_SAMPLES) / 12)
    notes = [np.sin(2 * np.pi * pitch * partials * time) @ (1 / partials) for pitch in pitches]
    x = np.concatenate([(note + random.normal(0, 0.1, NOTE_SAMPLES)) * np.exp(-20 * time[:, 0]) for note in notes])
    path = random.standard_normal(200) * 10 ** (-3 * np.arange(200) / 200)
    return x / x.std(), np.tile(path / np.linalg.norm(path), (MUSIC_SAMPLES, 1))


def _trial(setup: Setup, snr_db: float, rls_forgetting: float, random: Generator, **changed: float) -> Curves:
    x, paths = setup(random)
    clean = respond(x, paths)
    noise_power = np.mean(clean**2) * 10 ** (-snr_db / 10)
    noise = random.normal(0, np.sqrt(noise_power), len(x))
    known = {"noise_power": noise_power, "path_power": np.sum(paths[0] ** 2), "input_power": np.mean(x**2)}
    known |= {"min_window": 20, "max_window": 600} | changed
    rivals = {RLS: ("rls", {"forgetting": rls_forgetting}), SR: ("sr-vff-qrrls", known), L2: ("l2-vff-qrrls", known)}
    curves = {}
    for label, f in each(rivals, paths.shape[1]):
        curves[label] = (f.process(x, clean + noise) - noise) ** 2
        if label == SR:
            curves |= {"λ": f.forgetting, "κ": f.trace}
    return curves


def _run(bench: Bench, title: str, trial: Callable[[Generator], Curves]) -> tuple[Curves, list[Panel]]:
    emse = bench.mean(trial)
    traces = [Panel(f"{SR}: {name}", name, {name: emse.pop(name)[50:]}) for name in ("λ", "κ")]
    return emse, [Panel(title, "EMSE (dB)", {label: db(running_mean(c, 10)) for label, c in emse.items()}), *traces]


def _lowest(where: str, claim: str, levels: dict[str, float]) -> Claim:
    return Claim(where, claim, listed(levels, "dB"), levels[SR] == min(levels.values()))


def _overall(bench: Bench, number: int, claim: str, setups: Mapping[str, Callable[[Generator], Curves]]) -> Finding:
    finding = Finding(f"figure-{number}", [])
    for title, trial in setups.items():
        emse, panels = _run(bench, title.capitalize(), trial)
        levels = {label: level(curve, len(curve) // 3) for label, curve in emse.items()}
        finding.claims.append(_lowest(f"figure {number}, {title}", claim, levels))
        finding.panels += panels
    return finding


def findings(bench: Bench) -> Iterator[Finding]:
    for number, pole, title in ((1, 0.0, "white input"), (2, 0.9, "AR input")):
        emse, panels = _run(bench, f"Sudden change, {title}", partial(_trial, partial(_sudden_change, pole), 10, 0.996))
        steady = {label: level(curve, CHANGE - 300, CHANGE) for label, curve in emse.items()}
        times = {label: samples_to_reach(c, steady[RLS] + SETTLED_DB, CHANGE) for label, c in panels[0].curves.items()}
        measured = f"to within {SETTLED_DB} dB of RLS's steady state: {listed(times, 'samples', 0)}"
        where, faster = f"figure {number}, {title}", max(times[SR], times[L2]) < times[RLS]
        is_biased = steady[L2] > max(steady[RLS], steady[SR]) + VISIBLE_DB
        claims = [Claim(where, "both VFF forms track the change faster than RLS", measured, faster)]
        if pole:
            claims.append(_lowest(where, "SR settles lowest on coloured input", steady))
            equal, _ = _run(bench, "", partial(_trial, partial(_sudden_change, pole), 10, 0.996, forgetting=0.996))
            levels = {label: level(curve, CHANGE - 300, CHANGE) for label, curve in equal.items()}
            claims.append(_lowest(f"{where}, all at λ = 0.996", "SR settles lowest on coloured input", levels))
        claims.append(Claim(where, "L2's bias gives it a high EMSE", listed(steady, "dB"), is_biased))
        yield Finding(f"figure-{number}", claims, panels)
    yield _overall(bench, 3, "SR tracks best", {"random walk": partial(_trial, _random_walk, 15, 0.996)})
    music = partial(_trial, _music, 15, 0.99)
    setups = {"varying input power": music, "varying input power, L_L = 200": partial(music, min_window=200)}
    yield _overall(bench, 4, "SR has the lowest EMSE", setups)
