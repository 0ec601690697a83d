"""Leaves out one mechanism at a time, and scores the rest on real echo and on simulated situations.

python -m benchmarks.ablation RECORDINGS SPEECH [--only TEXT]

A mechanism is switched off through its constants, in a process with a kernel cache of its own.
"""

import argparse
import multiprocessing
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from math import inf
from pathlib import Path

import numpy as np

from filters.kernels import parallel

from . import situations
from .common import heading, row
from .fidelity import deviation
from .peers import ours
from .voices import echoes_in, sounds_in

SEEDS, NEVER = range(3), 1 << 40
# Each module of aec_app.canceller, with the mechanisms in it, and the constants that switch each off.
MECHANISMS: dict[str, dict[str, dict[str, object]]] = {
    "delay.drift_tracker": {"drift tracker": {"CORRELATED_FRAMES": inf}},
    "delay.jump_detector": {"jump detector": {"LEAST_COHERENCE": inf}, "its wide search": {"FAR_STRIDE": NEVER}},
    "delay.estimator": {
        "second loudspeaker": {"SECOND_SEARCHES": NEVER},
    },
    "crosstalk.own_voice_detector": {"own voice detector": {"COHERENT": inf, "COHERENT_IF_RETURNED": inf}},
    "stft.input_buffer": {"no adapting to clipped sound": {"CLIPPED_SAMPLES": NEVER}},
    "control.adaptation_control": {
        "steady process noise": {"STEADY_NOISE": 0.0},
        "process noise for misfit": {"SURPRISE_NOISE": 0.0},
        "process noise for a bin's misfit": {"BIN_NOISE": 0.0},
        "process noise for unexplained coherence": {"UNEXPLAINED_NOISE": 0.0},
        "restart for a louder reference": {"RESTART_LEVEL": 1e30},
    },
    "control.coherence": {"allowance for known misfit": {"KNOWN_MISFIT": 0.0}},
    "control.path_correction": {"gain correction": {"MOST_SCALE": 1.0}},
    "control.divergence_guard": {
        "gain of each frame": {"LEVEL_PRIOR": inf},
        "guard on a bin's mean": {"LOUDER_BIN": (1e30, 2e30)},
        "guard on a frame": {"LOUDER_FRAME": inf},
    },
    "control.double_talk_detector": {
        "hold of the first onsets": {"HELD_HOPS": 0},
        "hold while a player is lost": {"LOST_HELD_HOPS": 0},
        "hold after it is found": {"RELOCATED_HOPS": 0},
        "no hold of a loud sound": {"NEAR_END_HOPS": 0},
    },
    "echo_state": {
        "suppression while searching": {"SEARCH_HOPS": 1, "ENOUGH_SOUND_HOPS": -1},
        "new search for a louder reference": {"LOUDER": 1e30},
        "echo found by the filter": {"PROVEN_SHARE": 0.0},
        "path kept while the echo is away": {"MISSING_HOPS": NEVER},
    },
    "suppression.residual_echo_estimator": {
        "learning of the residual": {"LEARNING": 0.0},
    },
    "network.attention": {"passing of bare noise, unrated": {"MOST_SOUND": 0.0}},
    "suppression.comfort_noise": {"comfort noise": {"CHANCE": 0.0}},
    "playout.dropout_detector": {"dropout detector": {"HANGOVER_HOPS": 0}},
    "playout.search": {
        "long playout search": {"LONG": 3},
        "repeats of the blind playout search": {"BLIND_PAUSE_S": inf},
    },
}


def scores(recordings: Path, speech: Path, module: str, constants: dict[str, object]) -> dict[str, float]:
    """Call it in a fresh process."""
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        parallel.MOST_PROCESSES = 0  # they would compile with the constants as they were
        for name, value in constants.items():
            getattr(changed := import_module(f"aec_app.canceller.{module}"), name)  # a renamed one must not go unseen
            setattr(changed, name, value)
        voices = sounds_in(speech)
        real = deviation(ours(), list(echoes_in(recordings)), voices, under_db=10)
        simulated = {
            name: np.mean([situations.score(name, voices, s) for s in SEEDS]) for name in situations.SITUATIONS
        }
        return {"left": real.left_db, "lost": real.lost_db, "STOI": real.stoi} | simulated


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, help="AEC Challenge pairs, of which the far-end ones give the echo")
    parser.add_argument("speech", type=Path, help="clean speech")
    parser.add_argument("--only", nargs="*", default=[""], help="leave out those whose name holds one of these texts")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    given = parser.parse_args()
    chosen = {
        name: (module, constants) for module, inside in MECHANISMS.items() for name, constants in inside.items()
        if any(text in name for text in given.only)
    }  # fmt: skip
    with ProcessPoolExecutor(given.jobs, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        whole, *without = (
            pool.submit(scores, given.recordings, given.speech, *change) for change in [("", {}), *chosen.values()]
        )
        print("With all:", ", ".join(f"{name} {value:.2f}" for name, value in whole.result().items()))
        heading("without", "real echo: left, lost (dB), STOI", "suffers most (dB)", "gains most (dB)")
        for name, future in zip(chosen, without, strict=True):
            change = {measure: value - whole.result()[measure] for measure, value in future.result().items()}
            worst, *_, best = sorted(situations.SITUATIONS, key=change.__getitem__)
            real = "{left:+.2f}, {lost:+.2f}, {STOI:+.1f}".format(**change)
            row(
                name,
                real,
                *(f"{each}: {change[each]:+.1f}" if abs(change[each]) > 0.25 else "" for each in (worst, best)),
            )


if __name__ == "__main__":
    main()
