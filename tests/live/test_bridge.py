"""Two clocks, stepped by hand, since a sound server cannot be made to drift."""

import numpy as np
import pytest

from aec_app.audio.bridge import ClockBridge


def run(bridge, from_rate, ppm, seconds, stall=range(0)):
    """A tone goes in and comes out at 16 kHz, in 10 ms blocks. Returns it, and the backlog."""
    out, backlog, written, size = np.zeros((100 * seconds, 160, 1), np.float32), [], 0, from_rate // 100
    for tick, block in enumerate(out):
        while written < (tick + 1) * size * (1 + ppm * 1e-6):
            bridge.write(np.sin(2 * np.pi * 1000 * np.arange(written, written + size) / from_rate)[:, None])
            written += size
        if tick not in stall:
            bridge.read(block)
        backlog.append(bridge.backlog_s)
    return out.ravel(), np.array(backlog)


@pytest.mark.parametrize(("rate", "ppm"), [(16000, 0), (44100, 300), (48000, -300), (8000, 100)])
def test_the_delay_stays_bounded_and_the_sound_whole(rate, ppm):
    bridge = ClockBridge(rate, 16000, 1)
    out, backlog = run(bridge, rate, ppm, 240)
    assert bridge.dropouts == 0
    assert 0.005 < backlog[100:].min() <= backlog.max() < 0.06
    tone = out[16000:]
    assert abs(tone[2:] + tone[:-2] - 2 * np.cos(2 * np.pi / 16) * tone[1:-1]).max() < 2e-3


def test_a_stalled_reader_is_counted_and_leaves_no_lag():
    bridge = ClockBridge(16000, 16000, 1)
    _, backlog = run(bridge, 16000, 0, 5, stall=range(100, 300))
    assert bridge.dropouts == 1
    assert backlog[-1] < 0.05
