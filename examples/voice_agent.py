"""A voice agent that hears the user and not itself. Its speech is queued whole, as a synthesizer gives it.

Runs for ten seconds on the default devices, or for as many as the first argument says.
"""

import queue
import sys

import sounddevice

from aec_app import EchoCanceller, signals

MIC_RATE, SPEECH_RATE, BLOCK = 16000, 24000, 160
INTERRUPTING_BLOCKS = 20
seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 10.0

aec = EchoCanceller(MIC_RATE, reference_rate=SPEECH_RATE)  # before the streams start: this loads the kernels
heard: queue.SimpleQueue[bytes] = queue.SimpleQueue()
unplayed = bytearray()


def synthesize() -> bytes:
    """Your text-to-speech goes here."""
    return (32767 * signals.built_in("speech", SPEECH_RATE)[: 3 * SPEECH_RATE]).astype("<i2").tobytes()


def say(speech: bytes) -> None:
    aec.queue_reference(speech)  # first, so that the reference is never later than its echo
    unplayed.extend(speech)


def stop_talking() -> None:
    unplayed.clear()
    aec.clear_reference()


def play(out: memoryview, *_: object) -> None:
    out[:] = bytes(unplayed[: len(out)]).ljust(len(out), b"\0")
    del unplayed[: len(out)]


def listen(mic: memoryview, *_: object) -> None:
    heard.put(aec.process(bytes(mic)))


shared = {"channels": 1, "dtype": "int16", "latency": 0.06}
with (
    sounddevice.RawOutputStream(SPEECH_RATE, callback=play, **shared),
    sounddevice.RawInputStream(MIC_RATE, BLOCK, callback=listen, **shared),
):
    talking, removed_db = 0, []
    for number in range(round(seconds * MIC_RATE / BLOCK)):
        block = heard.get(timeout=10)  # your speech recognizer takes this
        state = aec.telemetry()
        talking = talking + 1 if state.near_probability > 0.8 else 0
        if talking == INTERRUPTING_BLOCKS:
            stop_talking()
        elif number % 400 == 50:
            say(synthesize())
        if state.far_is_alone:
            removed_db.append(state.erle_db)

print(f"{sum(removed_db) / max(len(removed_db), 1):.0f} dB of echo removed, at a delay of {state.delay_ms:.0f} ms")
