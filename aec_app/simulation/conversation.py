"""A voice agent's conversation: speech that is queued ahead, a player across a network, and a user who interrupts."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import soxr
from scipy.signal import fftconvolve

from .. import signals
from ..canceller.stream import EchoCanceller
from .room import RATE, Room, RoomSettings

SPEECH_RATE = 24000
TURN_S, UTTERANCE_S = 6.0, 3.0
UTTERANCES, INTERRUPTED = 6, (2, 4)
PLAYER_DELAY_S, JITTER_S = 0.06, 0.02
INTERRUPTION_AT_S, NOTICED_AFTER_S, INTERRUPTION_S = 1.5, 0.4, 1.2
PACKET = RATE // 50
FAULTS = ("distant", "stall", "mute", "lost packets", "slow synthesis")


def as_bytes(samples: np.ndarray) -> bytes:
    return np.rint(np.clip(samples, -1, 1) * 32767).astype("<i2").tobytes()


@dataclass
class Conversation:
    """Its times are the microphone's frames as they arrive."""

    mic: np.ndarray
    near: np.ndarray
    events: list[tuple[int, bytes | None]]  # speech to queue, or None to clear the queue
    agent_alone: list[slice]  # one for each utterance
    first_words: list[slice]  # of each interruption, until the agent stops
    heard_ms: list[float]  # by then, since the queue was last cleared
    told_ms: list[float] = field(default_factory=list)  # likewise, by the canceller

    def heard_through(self, canceller: EchoCanceller, block: int = RATE // 100) -> np.ndarray:
        """The output, aligned with the microphone."""
        mic, out, events = as_bytes(np.pad(self.mic, (0, canceller.latency_samples))), [], self.events[::-1]
        cuts = sorted({*range(0, len(mic) // 2, block), *(at for at, _ in events), len(mic) // 2})
        self.told_ms.clear()
        for start, stop in itertools.pairwise(cuts):
            while events and events[-1][0] == start:
                if speech := events.pop()[1]:
                    canceller.queue_reference(speech)
                else:
                    self.told_ms.append(canceller.telemetry().heard_ms)
                    canceller.clear_reference()
            out.append(canceller.process(mic[2 * start : 2 * stop]))
        return np.frombuffer(b"".join(out), "<i2")[canceller.latency_samples :] / 32767


def _frames(seconds: float) -> int:
    return round(seconds * RATE)


def _playing(random: np.random.Generator, faults: Collection[str]) -> tuple[np.ndarray, list[int]]:
    """When each frame of an utterance sounds, and when each tenth of it is queued."""
    late_s = random.uniform(0.08, 0.4) if "distant" in faults else PLAYER_DELAY_S + random.uniform(-JITTER_S, JITTER_S)
    tenth = _frames(UTTERANCE_S / 10)
    queued = np.cumsum([0, *random.uniform(0.7, 1.6, 9) * tenth * ("slow synthesis" in faults)]).astype(int)
    ahead = np.maximum.accumulate(queued - tenth * np.arange(10)).repeat(tenth)
    times = np.arange(10 * tenth) + ahead + _frames(late_s)
    if "stall" in faults:
        times[_frames(random.uniform(0.3, 2.5)) :] += _frames(random.uniform(0.1, 0.7))
    return times, queued.tolist()


def simulate_conversation(seed: int, faults: Collection[str] = ()) -> Conversation:
    """Each of the `faults` befalls every other utterance after the first, at random."""
    random, length = np.random.default_rng(seed), _frames(UTTERANCES * TURN_S)
    voice, user = signals.built_in("speech", SPEECH_RATE), signals.built_in("near", RATE)
    played, near, arrives = np.zeros(length), np.zeros(length), np.ones(length, bool)
    events, alone, first_words, heard_ms, spoken = list[tuple[int, bytes | None]](), [], [], [], 0
    for number in range(UTTERANCES):
        start, drawn = _frames(number * TURN_S + 0.5), [fault for fault in faults if number and random.random() < 0.5]
        pace = 1 + 0.03 * number  # or one utterance would match another
        speech = signals.looped(voice, int(random.integers(len(voice))), 2 * round(UTTERANCE_S * SPEECH_RATE))
        speech = soxr.resample(speech, pace, 1)[: round(UTTERANCE_S * SPEECH_RATE)]
        times, queued = _playing(random, drawn)
        stop = end = times[-1] + _frames(0.4)
        if number in INTERRUPTED:
            end, stop = _frames(INTERRUPTION_AT_S), _frames(INTERRUPTION_AT_S + NOTICED_AFTER_S)
            onset = int(random.choice(np.flatnonzero(abs(user) > 3 * signals.LEVEL))) - RATE // 20
            near[start + end :][: _frames(INTERRUPTION_S)] = signals.looped(user, onset, _frames(INTERRUPTION_S))
            first_words.append((start + end, start + stop))
            heard_ms.append(1000 * (spoken + int(np.sum(times < stop))) / RATE)
        spoken = (spoken + len(times)) * (number not in INTERRUPTED)
        sounding = times < stop + RATE // 100
        played[start + times[sounding]] = np.resize(soxr.resample(speech, SPEECH_RATE, RATE), len(times))[sounding]
        events += [
            (start + at, as_bytes(part)) for at, part in zip(queued, np.split(speech, 10), strict=True) if at < stop
        ]
        events += [(start + stop, None)] * (number in INTERRUPTED)
        if "mute" in drawn:
            arrives[start + _frames(random.uniform(0.3, 0.6)) :][: _frames(random.uniform(0.2, 0.25) * end / RATE)] = (
                False
            )
        for at in random.integers(0, end - PACKET, 2 * ("lost packets" in drawn)):
            arrives[start + at :][:PACKET] = False
        alone.append((start, start + end))
    settings, arrived = RoomSettings(delay_ms=1), np.cumsum(arrives).tolist()
    noise = random.normal(0, 10 ** (settings.noise_dbfs / 20), length)
    mic = fftconvolve(played, Room(settings, seed).path)[:length] + near + noise
    spans = [[slice(arrived[start] - 1, arrived[stop] - 1) for start, stop in each] for each in (alone, first_words)]
    return Conversation(
        mic[arrives], near[arrives], [(arrived[at] - 1, what) for at, what in events], spans[0], spans[1], heard_ms
    )
