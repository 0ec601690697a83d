"""A sound file's waveform at any zoom: from its peaks when far, and from its samples when near."""

import math
from pathlib import Path

import numpy as np
import soundfile

from ...reports.analysis import Peaks
from ..theme import Look
from .over_time import TimePlot
from .plot import Line, draw, pen


def _envelope(lows: np.ndarray, highs: np.ndarray, first_s: float, step_s: float, columns: int) -> Line:
    starts = np.arange(0, len(lows), max(len(lows) // columns, 1))
    extremes = np.column_stack([np.minimum.reduceat(lows, starts), np.maximum.reduceat(highs, starts)])
    return np.repeat(first_s + starts * step_s, 2), extremes.ravel()


class Waveform(TimePlot):
    height_share = 4

    def __init__(self, *titles: str) -> None:
        super().__init__(*titles)
        self.sound: tuple[Path, Peaks] | None = None
        self.getViewBox().sigXRangeChanged.connect(self._redraw)
        self.getViewBox().sigResized.connect(self._redraw)

    def set_look(self, look: Look) -> None:
        super().set_look(look)
        self.curves[0].set_style(pen(look.theme.contenders[0], 1))

    def show_sound(self, path: Path, peaks: Peaks, full_scale: float) -> None:
        self.sound, top = (path, peaks), max(math.ceil(10 * full_scale) / 10, 0.1)
        self.set_y_ticks(-1.05 * top, 1.05 * top, {value: f"{value:g}" for value in (-top, 0, top)})
        self._redraw()

    def _redraw(self) -> None:
        if not self.sound:
            return
        (path, peaks), (start_s, stop_s) = self.sound, self.viewRange()[0]
        columns = max(round(self.width() * self.devicePixelRatio()), 1)
        if stop_s - start_s > columns * peaks.step_s:
            first, step_s = max(int(start_s / peaks.step_s), 0), peaks.step_s
            lows, highs = peaks.extremes[first : math.ceil(stop_s / step_s)].T
        else:
            with soundfile.SoundFile(path) as file:
                first, step_s = file.seek(min(max(int(start_s * file.samplerate), 0), file.frames)), 1 / file.samplerate
                lows = highs = file.read(math.ceil((stop_s - start_s) / step_s) + 1, "float32", always_2d=True)[:, 0]
        draw(self.curves, [_envelope(lows, highs, first * step_s, step_s, columns)] if len(lows) else [])
        self.canvas.show_changes()

    def read(self, x: float) -> str:
        if not self.sound:
            return ""
        peaks = self.sound[1]
        here = abs(peaks.extremes[min(max(int(x / peaks.step_s), 0), len(peaks.extremes) - 1)]).max()
        drawn = abs(self.curves[0].y).max(initial=0)
        return "peak {:.0f} dBFS; {:.0f} at the cursor".format(
            *(20 * math.log10(each + 1e-6) for each in (drawn, here))
        )
