"""Identifying an unknown system that changes half-way, with each algorithm as its paper has it."""

import numpy as np

import filters

TAPS, SAMPLES = 32, 4000
random = np.random.default_rng(0)
x = random.standard_normal(SAMPLES)
system = random.standard_normal(TAPS) * 0.9 ** np.arange(TAPS)
d = np.convolve(x, system)[:SAMPLES] + random.normal(0, 0.01, SAMPLES)
d[SAMPLES // 2 :] *= -1

for name in ("rls", "es-rls", "sr-vff-qrrls", "vff-rls", "m-rls"):
    f = filters.create(name, taps=TAPS)
    f.process(x, d)
    misalignment = np.sum((f.weights + system) ** 2) / np.sum(system**2)
    print(f"{name:14}{10 * np.log10(misalignment):6.1f} dB, least forgetting factor {f.forgetting.min():.4f}")
