"""Samples in, samples out, and the frames that the engine adapts to."""

from typing import Any

import numpy as np

from filters.kernels.jit import helper, slicer
from filters.kernels.layout import load_group, numbers

from .filterbank import HOPS_PER_FRAME, SPEECH_GROUPS, delayed_group, transform

COUNTS = (
    "hop",
    "samples",
    "frames",
    "muted_hops",
    "clipped_hops",
    "broken_hops",
    "silent_hops",
    "mic_dc_hops",
    "reference_dc_hops",
)
VALUES = ("shift", "mic_dc", "reference_dc", "controlled", "dc_removed")
BAND_POWERS = ("frequency",)

LARGEST = np.float32(1e5)  # beyond this a sample is damage, not sound
CLIPPED = np.float32(0.98)
CLIPPED_SAMPLES = 2  # in one hop
MUTED_SAMPLES = 32  # zeros in a row; even a quiet 16-bit microphone has fewer
DC_HOPS = 125  # the offset is averaged over a second, which leaves the lowest voices alone
DC_GONE = 2.0  # an offset of this many times a signal's power is no longer in it
HARMFUL_DC = 0.003  # a stale offset in the reference is never heard, but from this size on it misleads the filter


@slicer
def latest(ring: np.ndarray, written: int, length: int) -> np.ndarray:
    """The `length` samples of a ring that come before sample number `written`."""
    size = len(ring) // 2
    end = written % size + size
    return ring[end - length : end]


@helper
def _store(ring: np.ndarray, written: int, samples: np.ndarray) -> int:
    """Append samples, with silence in place of NaN and infinity. Returns how many those were."""
    size, broken = len(ring) // 2, 0
    first, second = ring[written % size :], ring[written % size + size :]
    for i in range(len(samples)):
        sound = abs(samples[i]) <= LARGEST
        first[i] = second[i] = samples[i] if sound else np.float32(0)
        broken += not sound
    return broken


@helper
def exchange(m: Any, mic: np.ndarray, reference: np.ndarray, out: np.ndarray, start: int) -> int:
    """Take input and give output up to the end of the hop or of the block. Returns where that is."""
    s = m.state[0]
    filled = s.samples % s.hop
    stop = min(len(mic), start + s.hop - filled)
    late_mic, change = latest(m.mic, s.samples, len(m.synthesis)), m.overlap[filled:]
    target = out[start:stop]
    for i in range(len(target)):
        target[i] = late_mic[i] + change[i]
    broken = _store(m.mic, s.samples, mic[start:stop])
    for speaker in range(len(reference)):
        broken += _store(m.reference[speaker], s.samples, reference[speaker, start:stop])
    if broken:
        s.broken_hops = HOPS_PER_FRAME + 1
    s.samples += stop - start
    return stop


@helper
def _track_dc(offset: float, hops: int, mean: float, power: float, least: float) -> tuple[float, int]:
    """The offset after a hop of this mean and power, and the number of hops that it is the average of."""
    hops = 1 if offset**2 > DC_GONE * power + least**2 else min(hops + 1, DC_HOPS)
    return offset + (mean - offset) / hops, hops


@helper
def _inspect(m: Any) -> None:
    """Note a muted or clipped microphone for as long as it stays in the frame, and track DC."""
    s = m.state[0]
    mic, reference = latest(m.mic, s.samples, s.hop), latest(m.reference[0], s.samples, s.hop)
    mic_sum = mic_energy = reference_sum = reference_energy = np.float32(0)
    heard = clipped = np.int32(0)
    for i in range(len(mic)):
        mic_sum, reference_sum = mic_sum + mic[i], reference_sum + reference[i]
        mic_energy, reference_energy = mic_energy + mic[i] * mic[i], reference_energy + reference[i] * reference[i]
        heard += np.int32(mic[i] != 0)
        clipped += np.int32((abs(mic[i]) >= CLIPPED) & (abs(mic[i]) <= 1))
    s.muted_hops = HOPS_PER_FRAME + 1 if not mic[-MUTED_SAMPLES:].any() else max(s.muted_hops - 1, 0)
    s.clipped_hops = HOPS_PER_FRAME if clipped >= CLIPPED_SAMPLES else max(s.clipped_hops - 1, 0)
    s.broken_hops = max(s.broken_hops - 1, 0)
    s.silent_hops = 0 if heard else s.silent_hops + 1
    if s.silent_hops >= HOPS_PER_FRAME:  # a muted microphone has no offset, and may come back with another
        s.mic_dc, s.mic_dc_hops = 0.0, 0
    elif s.controlled and heard:
        s.mic_dc, s.mic_dc_hops = _track_dc(s.mic_dc, s.mic_dc_hops, mic_sum / s.hop, mic_energy / s.hop, 0.0)
    if s.controlled:
        mean, power = reference_sum / s.hop, reference_energy / s.hop
        s.reference_dc, s.reference_dc_hops = _track_dc(s.reference_dc, s.reference_dc_hops, mean, power, HARMFUL_DC)


@helper
def analyse_aligned(m: Any, hops_ago: int, x: Any) -> None:
    """Fill x (inputs, groups) with the reference, delayed by the shift."""
    s, bands = m.state[0], numbers(m.bands)
    whole = max(round(s.shift), 0)
    fraction = max(s.shift - whole, -0.5)
    for speaker in range(len(m.reference)):
        frame = latest(m.reference[speaker], s.samples - whole - hops_ago * s.hop, len(m.frame))
        transform(m, frame, s.reference_dc)
        for g in range(len(bands)):
            x[speaker, g] = delayed_group(m, g, bands[g].frequency * fraction)


@helper
def analyse(m: Any) -> None:
    s, d, past = m.state[0], numbers(m.d)[0], numbers(m.past_reference)
    s.frames += 1
    _inspect(m)
    transform(m, latest(m.mic, s.samples, len(m.frame)), s.mic_dc)
    for g in range(len(d)):
        d[g] = load_group(m.spectrum, g)
    for speaker in range(len(m.reference)):
        transform(m, latest(m.reference[speaker], s.samples, len(m.frame)), s.reference_dc)
        for g in range(SPEECH_GROUPS):
            past[s.frames % len(past), speaker, g] = load_group(m.spectrum, g)
    analyse_aligned(m, 0, numbers(m.x)[0])


@helper
def excuse_muting(m: Any) -> None:
    """A muted microphone lacks the echo through no fault of the filter, so there is no error."""
    reports = numbers(m.reports)[0]
    for g in range(len(reports) if m.state[0].silent_hops >= HOPS_PER_FRAME else 0):
        reports[g].error = 0.0


@helper
def take_out_dc(m: Any) -> None:
    """Once there is echo to cancel, the microphone's offset goes too. Until then the signal is untouched."""
    s = m.state[0]
    before = s.dc_removed
    s.dc_removed = s.mic_dc * s.found
    step = np.float32((s.dc_removed - before) / s.hop)
    for i in range(s.hop):
        m.overlap[i] -= np.float32(before) + step * np.float32(i)
