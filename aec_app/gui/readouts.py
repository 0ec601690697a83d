"""The figures above and below the plots: ERLE with the legend, and the meters."""

import math
from html import escape

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QVBoxLayout, QWidget

from ..canceller.framing.intake import CLIPPED
from ..canceller.telemetry import Telemetry
from ..reports.scales import COLOURS, DOUBLE_TALK_COLOUR, SILENCE_COLOUR
from ..session.messages import Update
from .theme import DARK, Look
from .widgets import plain_label

METER_RANGE_DB = 70
METER_FALL_DB = 1.5  # an update
CLIP_HOLD = 45  # updates
TALK_WORDS = {"far": "far end alone", "double": "double talk", "near": "near end alone", "silence": "silence"}


class Headline(QWidget):
    """The one big figure, a caption, and what the colours mean."""

    def __init__(self) -> None:
        super().__init__()
        self.figure, self.caption, self.legend = plain_label("– dB"), plain_label(wrap=True), QLabel(wordWrap=True)
        self.figure.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.state = plain_label("echo removed")
        self.state.setAlignment(Qt.AlignmentFlag.AlignRight)
        words, number, layout = QVBoxLayout(), QVBoxLayout(), QHBoxLayout(self)
        for box, widgets in ((words, (self.caption, self.legend)), (number, (self.figure, self.state))):
            box.setSpacing(0)
            for widget in widgets:
                box.addWidget(widget)
        number.setAlignment(self.figure, Qt.AlignmentFlag.AlignRight)
        layout.setContentsMargins(6, 0, 6, 0)
        layout.addLayout(words, 1)
        layout.addLayout(number)
        self._names: list[str] = []
        self._heard, self._colours, self._laws_alone = 0, DARK.lanes, False

    def set_look(self, look: Look, presenting: bool) -> None:
        self._colours = look.theme.lanes
        for label, scale in (
            (self.figure, 4.2 if presenting else 2.6),
            (self.caption, 1.15),
            (self.legend, 1),
            (self.state, 1),
        ):
            font = label.font()
            font.setPixelSize(round(scale * look.font_px))
            font.setBold(label is self.figure)
            label.setFont(font)
        metrics = self.figure.fontMetrics()
        self.figure.setFixedSize(metrics.horizontalAdvance("-88 dB") + 8, metrics.ascent() + metrics.descent() // 2)
        self.state.setFixedWidth(self.state.fontMetrics().horizontalAdvance("removed, near end alone") + 8)
        self._write_legend()

    def set_lanes(self, names: list[str], heard: int, laws_alone: bool = False) -> None:
        if (names, heard, laws_alone) != (self._names, self._heard, self._laws_alone):
            self._names, self._heard, self._laws_alone = names, heard, laws_alone
            self._write_legend()

    def _write_legend(self) -> None:
        racing = len(self._names) > 1
        entries = [
            (colour, "━", f"<b>{escape(name)}</b>" + " (heard)" * (racing and index == self._heard))
            for index, (name, colour) in enumerate(zip(self._names, self._colours, strict=False))
        ]
        entries += [(DOUBLE_TALK_COLOUR, "▒", "double talk"), (SILENCE_COLOUR, "▒", "far end silent")]
        spans = (f'<nobr><span style="color:{colour}">{mark}</span> {text}</nobr>' for colour, mark, text in entries)
        self.legend.setText(
            " &nbsp; ".join([*spans, *["<nobr><i>each law tracks alone</i></nobr>"] * self._laws_alone])
        )

    def show_erle(self, erle_db: float | None, state: str = "") -> None:
        self.figure.setText("– dB" if erle_db is None else f"{round(erle_db)} dB")
        self.state.setText(f"removed, {TALK_WORDS.get(state, state)}" if state else "echo removed")


class LevelMeter(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__(toolTip=f"Peak level, from -{METER_RANGE_DB} to 0 dBFS", accessibleName=f"{name} level")
        self._name, self.level_db, self._clip_hold = name, -math.inf, 0
        self.setFixedSize(104, 18)

    @property
    def clipping(self) -> bool:
        return self._clip_hold > 0

    def show_peak(self, peak: float | None) -> None:
        fallen = self.level_db - METER_FALL_DB
        self.level_db = -math.inf if peak is None else max(20 * math.log10(peak + 1e-9), fallen)
        self._clip_hold = 0 if peak is None else CLIP_HOLD if peak >= CLIPPED else self._clip_hold - 1
        self.update()

    def paintEvent(self, _: object) -> None:
        share = min(max(1 + self.level_db / METER_RANGE_DB, 0), 1)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            colour = QColor(COLOURS[1] if self.clipping else COLOURS[2])
            colour.setAlpha(255 if self.clipping else 130)
            painter.fillRect(QRectF(0, 0, share * self.width(), self.height()), colour)
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self._name + " CLIP" * self.clipping)


class StatusStrip(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.meters, self.figures = [LevelMeter(name) for name in ("mic", "far end", "output")], plain_label()
        self.figures.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for meter in self.meters:
            layout.addWidget(meter)
        layout.addWidget(self.figures, 1)

    def show_state(self, now: Telemetry | None, update: Update | None = None) -> None:
        parts = []
        if now:
            found = [f"delay {now.delay_ms:.1f} ms", f"drift {round(now.drift_ppm):+} ppm"]
            parts = found if now.echo_found else ["no echo found yet"]
        levels = [10 ** (db / 20) for db in (now.mic_dbfs, now.reference_dbfs, now.output_dbfs)] if now else [None] * 3
        if update:
            parts += [f"load {update.load:.0%}", f"dropouts {update.dropouts}"]
            parts += [f"recording to {update.recording}"] * bool(update.recording)
        for meter, peak in zip(self.meters, update.peaks if update else levels, strict=True):
            if not update:
                meter.show_peak(None)  # a file's level is that at the cursor, with no memory
            meter.show_peak(peak)
        text = "   ·   ".join(parts)
        self.figures.setText(
            self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, max(self.figures.width(), 400))
        )
