"""Two clocks, stepped by hand, since a sound server cannot be made to drift or to stall on cue."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aec_app.clocks.bridge import ClockBridge
from aec_app.clocks.lockstep import Lockstep


def bridged(bridge, from_rate, ppm, seconds, level=1, reader_stalls=(), writer_stalls=()):
    """A tone goes in and comes out at 16 kHz, in 10 ms blocks. Returns it, and the backlog."""
    out, backlog, written, size = [], [], 0, from_rate // 100
    for tick in range(100 * seconds):
        while written < (tick + 1) * size * (1 + ppm * 1e-6) and tick not in writer_stalls:
            bridge.write(level * np.sin(2 * np.pi * 1000 * np.arange(written, written + size) / from_rate)[:, None])
            written += size
        if tick not in reader_stalls:
            out.append(bridge.read(160)[:, 0])
        backlog.append(bridge.backlog_s)
    return np.concatenate(out), np.array(backlog)


@pytest.mark.parametrize(("rate", "ppm"), [(16000, 0), (44100, 300), (48000, -300), (8000, 100)])
def test_the_delay_stays_bounded_and_the_sound_whole(rate, ppm):
    bridge = ClockBridge(rate, 16000, 0.02)
    out, backlog = bridged(bridge, rate, ppm, 120)
    assert bridge.margin.dropouts == 0
    assert 0.005 < backlog[100:].min() <= backlog.max() < 0.04
    tone = out[16000:]
    assert abs(tone[2:] + tone[:-2] - 2 * np.cos(2 * np.pi / 16) * tone[1:-1]).max() < 2e-3


def test_a_stalled_reader_is_counted_and_leaves_no_lag():
    bridge = ClockBridge(16000, 16000, 0.02)
    _, backlog = bridged(bridge, 16000, 0, 5, reader_stalls=range(100, 300))
    assert bridge.margin.dropouts == 1
    assert backlog[-1] == pytest.approx(0.02, abs=0.004)


def test_a_buffer_grows_only_until_it_no_longer_runs_dry():
    bridge = ClockBridge(16000, 16000, 0.02)
    _, backlog = bridged(bridge, 16000, 0, 30, 0, writer_stalls={tick for tick in range(500, 3000) if tick % 100 < 4})
    assert backlog[400] == pytest.approx(0.02, abs=0.004)
    assert bridge.margin.dropouts == 2
    assert backlog[-1] == pytest.approx(0.05, abs=0.006)


def paired(seconds, lateness, ppm=0, reference_stops=(0, 0), mic_loses=(0, 0), stall=(0, 0)):
    """Each frame holds the time at which it was taken. Returns the microphone's times, and the reference's lead."""
    lockstep, events = Lockstep(8000, 8000, 1, 0.015), []
    for put, rate, gap in (
        (lockstep.put_mic, 8000, mic_loses),
        (lockstep.put_reference, 8000 + ppm / 125, reference_stops),
    ):
        arrival = 0
        for times in np.arange(seconds * 8000).reshape(-1, 160, 1) / rate:
            arrival = max(times[-1, 0] + lateness(), arrival)
            arrival = stall[1] if stall[0] < arrival < stall[1] else arrival
            if not gap[0] <= times[0, 0] < gap[1]:
                events.append((arrival, put, times))
    pairs = []
    for arrival, put, times in sorted(events, key=lambda event: event[0]):
        put(times, arrival)
        pairs += lockstep.pairs()
    mic, reference = (np.concatenate(side)[:, 0] for side in zip(*pairs, strict=True))
    return mic, reference - mic, lockstep.dropouts


@given(st.integers(0, 1000))
def test_late_blocks_move_no_echo(seed):
    random = np.random.default_rng(seed)
    mic, lead, dropouts = paired(8, lambda: random.uniform(0, 0.1 if random.random() < 0.05 else 0.003))
    assert dropouts == 0
    assert np.diff(mic).max() < 1.1 / 8000
    assert np.ptp(lead[8000:]) < 1e-5
    assert lead[-1] == pytest.approx(0.015, abs=0.003)


@pytest.mark.parametrize("ppm", [-300, 300])
def test_the_reference_still_leads_after_minutes_of_drift(ppm):
    _, lead, dropouts = paired(200, lambda: 0, ppm)
    assert dropouts == 0
    lead = lead[8000 : 199 * 8000].reshape(-1, 8000).mean(axis=1)
    assert 0 < lead.min() <= lead.max() < 0.04


@pytest.mark.parametrize("fault", [{"reference_stops": (2, 3)}, {"mic_loses": (2, 2.06)}])
def test_a_stream_that_loses_sound_is_paired_anew(fault):
    mic, lead, dropouts = paired(6, lambda: 0, **fault)
    assert dropouts == 1
    assert mic[-1] > 5.9
    assert lead[-1] == pytest.approx(0.015, abs=0.001)


@pytest.mark.parametrize("stream", ["reference_stops", "mic_loses"])
def test_a_cycle_skipped_while_the_streams_start_does_not_mislead_the_pairing(stream):
    _, lead, dropouts = paired(3, lambda: 0, **{stream: (0.02, 0.06)})
    assert dropouts == 0
    assert lead[4000:20000] == pytest.approx(0.015, abs=0.001)


@given(st.integers(0, 200))
def test_a_loudspeaker_that_fills_its_buffer_long_before_it_plays_does_not_mislead_the_pairing(asleep):
    lockstep, block = Lockstep(8000, 8000, 1, 0), np.ones((80, 1))
    for tick in range(asleep + 100):
        for _ in range(10 if tick == 0 else tick > asleep):
            lockstep.put_reference(block, tick / 100, filling_s=0.1)
        lockstep.put_mic(block, tick / 100)
        list(lockstep.pairs())
    assert lockstep.has_paired
    assert lockstep.dropouts == 0


@pytest.mark.parametrize("lost_s", [0.02, 0.06, 0.3])
def test_sound_that_both_streams_lose_moves_no_echo(lost_s):
    for at in np.arange(1, 2.4, 0.02) - 0.001:
        _, lead, dropouts = paired(4, lambda: 0, reference_stops=(at, at + lost_s), mic_loses=(at, at + lost_s))
        assert dropouts == 0
        assert lead[-1] == pytest.approx(lead[4000], abs=1e-5)


@given(st.floats(1, 2), st.floats(0.2, 1.5))
def test_after_a_stall_the_microphones_backlog_waits_for_the_references(at, stall_s):
    _, lead, dropouts = paired(5, lambda: 0, stall=(at, at + stall_s))
    assert dropouts == 0
    assert np.ptp(lead[4000:]) < 1e-5


@given(st.integers(0, 1000), st.sampled_from(["reference_stops", "mic_loses"]), st.integers(1, 4))
def test_after_lost_blocks_the_echo_is_soon_back_on_the_very_sample(seed, stream, blocks):
    random = np.random.default_rng(seed)
    at = 0.02 * random.integers(50, 100) - 0.001
    mic, lead, dropouts = paired(4, lambda: random.uniform(0, 0.004), **{stream: (at, at + 0.02 * blocks)})
    assert dropouts == 1
    assert lead[mic > at + 0.9] == pytest.approx(lead[6000], abs=1e-5)
