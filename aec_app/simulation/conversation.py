"""A voice agent's conversation: utterances that are queued whole, played a little later each time, and interrupted."""

import itertools
from dataclasses import dataclass

import numpy as np
import soxr
from scipy.signal import fftconvolve

from .. import signals
from ..canceller.stream import EchoCanceller
from .room import RATE, Room, RoomSettings

SPEECH_RATE = 24000
TURN_S, UTTERANCE_S = 4.5, 3.0
UTTERANCES, INTERRUPTED = 6, (2, 4)
PLAYER_DELAY_S, JITTER_S = 0.06, 0.02
INTERRUPTION_AT_S, NOTICED_AFTER_S, INTERRUPTION_S = 1.5, 0.4, 1.2


def as_bytes(samples: np.ndarray) -> bytes:
    return np.rint(np.clip(samples, -1, 1) * 32767).astype("<i2").tobytes()


@dataclass
class Conversation:
    mic: np.ndarray
    near: np.ndarray
    events: dict[int, bytes | None]  # by the microphone's frame: speech to queue, or None to clear the queue
    agent_alone: list[slice]  # one for each utterance
    first_words: list[slice]  # of each interruption, until the agent stops

    def heard_through(self, canceller: EchoCanceller, block: int = RATE // 100) -> np.ndarray:
        """The output, aligned with the microphone."""
        mic, out = as_bytes(np.pad(self.mic, (0, canceller.latency_samples))), []
        cuts = sorted({*range(0, len(mic) // 2, block), *self.events, len(mic) // 2})
        for start, stop in itertools.pairwise(cuts):
            if speech := self.events.get(start):
                canceller.queue_reference(speech)
            elif start in self.events:
                canceller.clear_reference()
            out.append(canceller.process(mic[2 * start : 2 * stop]))
        return np.frombuffer(b"".join(out), "<i2")[canceller.latency_samples :] / 32767


def simulate_conversation(seed: int) -> Conversation:
    random, length = np.random.default_rng(seed), round(UTTERANCES * TURN_S * RATE)
    voice, user = signals.built_in("speech", SPEECH_RATE), signals.built_in("near", RATE)
    played, call = np.zeros(length), Conversation(np.zeros(0), np.zeros(length), {}, [], [])
    for number in range(UTTERANCES):
        start, frames = round((number * TURN_S + 0.5) * RATE), round(UTTERANCE_S * RATE)
        speech = signals.looped(voice, int(random.integers(len(voice))), round(UTTERANCE_S * SPEECH_RATE))
        call.events[start], alone = as_bytes(speech), frames + RATE // 2
        late = round((PLAYER_DELAY_S + random.uniform(-JITTER_S, JITTER_S)) * SPEECH_RATE)
        sound = soxr.resample(np.pad(speech, (late, 0)), SPEECH_RATE, RATE)
        if number in INTERRUPTED:
            alone, noticed = round(INTERRUPTION_AT_S * RATE), round((INTERRUPTION_AT_S + NOTICED_AFTER_S) * RATE)
            onset = int(random.choice(np.flatnonzero(abs(user) > 3 * signals.LEVEL))) - RATE // 20
            call.near[start + alone :][: round(INTERRUPTION_S * RATE)] = signals.looped(
                user, onset, round(INTERRUPTION_S * RATE)
            )
            call.events[start + noticed], sound = None, sound[: noticed + RATE // 100]
            call.first_words.append(slice(start + alone, start + noticed))
        played[start:][: len(sound)] = sound
        call.agent_alone.append(slice(start, start + alone))
    settings = RoomSettings(delay_ms=1)
    noise = random.normal(0, 10 ** (settings.noise_dbfs / 20), length)
    call.mic = fftconvolve(played, Room(settings, seed).path)[:length] + call.near + noise
    return call
