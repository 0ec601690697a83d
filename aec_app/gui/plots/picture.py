"""Draws what a session makes of a law's mechanism, or of the echo path in frequency."""

import numpy as np
import pyqtgraph as pg

from ...workers.messages import Picture
from ..theme import Look
from .layers import Bars
from .plot import Plot, draw, pen


class _UnitAxis(pg.AxisItem):
    unit = ""

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [f"{value:g} {self.unit}".strip() for value in values]


class PicturePlot(Plot):
    def __init__(self) -> None:
        super().__init__("Inside the law", x_axis=_UnitAxis("bottom"))
        self.picture: Picture | None = None
        self.bars = self.canvas.add(Bars())
        self.bars.set_style(pen("gray", 1))

    def set_look(self, look: Look) -> None:
        super().set_look(look)
        picture, self.picture = self.picture, None
        if picture:
            self.show_picture(picture)

    def show_picture(self, picture: Picture) -> None:
        if picture is self.picture:
            return
        self.picture, (low, high), lines, theme = picture, picture.span, [*picture.lines.values()], self.look.theme
        has_bars, margin = picture.lit_bars is not None, (high - low) / 12
        roles = picture.colours or range(len(lines))
        self.key = [(name, theme.of_line(role)) for name, role in zip(picture.lines, roles, strict=True)]
        for curve, role in zip(self.curves, roles, strict=False):
            is_under = role == "truth"
            curve.set_style(pen(theme.of_line(role), (2 if is_under else 1) * self.look.line_px), not is_under)
        self.bars.set_points(*(picture.x, lines[0]) if has_bars else ())
        if picture.lit_bars is not None:
            self.bars.colours = [self.key[0][1] if x <= picture.lit_bars + 0.5 else theme.unlit for x in picture.x]
        draw(self.curves, [] if has_bars else [(picture.x, np.clip(line, low, high + margin)) for line in lines])
        self.getAxis("bottom").unit = picture.unit
        self.set_x_span(picture.first_x or picture.x[0] - has_bars, picture.x[-1] + has_bars)
        ticks = range(low, high + 1, 20 if high - low > 40 else 10)
        self.set_y_ticks(low - margin, high + 3 * margin, {value: str(value) for value in ticks})
        self.set_words([picture.title])
        self.viewport().update(self.canvas.view.box)
