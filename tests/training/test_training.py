"""The simulator that labels the training's calls. The training itself runs where PyTorch is installed."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import soundfile
from sounds import RATE, noise, room, speech, talker

from aec_app.canceller.suppression import weights
from training.simulator.calls import mix
from training.simulator.dice import Dice
from training.simulator.stock import stock

ROOT = Path(__file__).parents[2]


@pytest.fixture
def data(tmp_path):
    sounds = {"speech": [speech(5), talker(5)], "noise": [noise(2, -20)] * 2, "music": [speech(2, 8000)] * 2}
    for kind, pair in (sounds | {"rooms": [room(0), room(1)], "loudspeakers": [room(2, 3)] * 2}).items():
        (tmp_path / "data" / kind).mkdir(parents=True)
        for number, samples in enumerate(pair):
            soundfile.write(tmp_path / "data" / kind / f"{number}.flac", samples, RATE)
    return tmp_path / "data"


def stocked(data, path, takes):
    with ThreadPoolExecutor(1) as helper:
        stock(data, path, takes, 0, False, helper)
    return np.load(path)


def test_a_seed_decides_a_call_and_the_truth_is_in_its_microphone(data, tmp_path):
    first, again = (stocked(data, tmp_path / f"{name}.npy", 4) for name in "ab")
    calls = [mix(first, Dice(seed)) for seed in range(25)]
    np.testing.assert_array_equal(mix(again, Dice(0)).mic, calls[0].mic)
    assert len({call.mic.tobytes() for call in calls}) == len(calls)
    assert all(np.isfinite(part).all() for call in calls for part in call)
    shares = [call.mic @ call.voice / (call.voice @ call.voice) for call in calls if call.voice.any()]
    assert np.median(shares) == pytest.approx(1, abs=0.05)


def test_a_folder_that_lacks_a_kind_is_named(tmp_path):
    with pytest.raises(ValueError, match="speech needs at least two sound files"):
        stocked(tmp_path, tmp_path / "stock.npy", 1)


def test_the_command_trains_and_exports(data, tmp_path):
    pytest.importorskip("torch")

    def train(name, more=""):
        flags = f"--takes 4 --rounds 2 --calls 4 --steps 3 --work {tmp_path / name} {more}"
        flags += f" --weights {tmp_path}/{name}.npz --sample {tmp_path}/sample.npz"
        subprocess.run([sys.executable, "-m", "training", data, *flags.split()], cwd=ROOT, check=True)
        return weights.load(tmp_path / f"{name}.npz")

    first = train("first")
    assert first.enter.weights.shape == weights.trained().enter.weights.shape
    further = f"--start {tmp_path}/first/checkpoint.pt"
    ends = first.bin.weights, train("second", further).bin.weights
    assert abs(np.subtract(*ends)).max() > 1e-5
    np.testing.assert_allclose(train("second", f"{further} --blend 0.5").bin.weights, np.mean(ends, axis=0), atol=1e-6)
