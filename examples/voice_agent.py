"""Cancelling echo in a voice agent's own audio loop, so that the agent hears the user and not itself.

Runs for ten seconds on the default devices, or for as many as the first argument says.
"""

import queue
import sys

import numpy as np
import sounddevice

from aec_app import EchoCanceller

RATE, BLOCK = 16000, 160
seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 10.0

aec = EchoCanceller(RATE)  # before the stream starts: this loads the compiled kernels
heard: queue.SimpleQueue[np.ndarray] = queue.SimpleQueue()
voice = np.random.default_rng(0)


def callback(mic: np.ndarray, speaker: np.ndarray, frames: int, *_: object) -> None:
    speaker[:] = voice.normal(0, 1000, (frames, 1))  # your text-to-speech goes here; zeros while it is silent
    heard.put(aec.process(mic, speaker))  # the reference is exactly what is played


with sounddevice.Stream(RATE, BLOCK, channels=1, dtype="int16", latency=0.06, callback=callback):
    for _ in range(round(seconds * RATE / BLOCK)):
        block = heard.get(timeout=10)  # your speech recognizer takes this

state = aec.telemetry()
print(f"{state.erle_db:.0f} dB of echo removed, at a delay of {state.delay_ms:.0f} ms")
