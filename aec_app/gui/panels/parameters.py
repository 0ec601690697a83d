"""An algorithm's parameters: for each a symbol, a name, a field and a slider, made from its declaration."""

import math
from html import escape

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QGridLayout, QLabel, QLineEdit, QSlider, QWidget

import filters

from ..notation import Dial
from ..widgets import having

STEPS = 100
SCALES = {
    "linear": (float, float),
    "log": (lambda value: math.log(max(value, 1e-300)), math.exp),
    "nines": (lambda value: -math.log(max(1 - value, 1e-300)), lambda place: 1 - math.exp(-place)),
}


class ParameterEditor(QWidget):
    """An empty field stands for the default."""

    changed = Signal(object)
    refused = Signal(str)

    def __init__(self, parameter: filters.Parameter, dial: Dial, default: float | None, value: float | None) -> None:
        super().__init__()
        self._parameter, self._dial, self._default, self._value = parameter, dial, default, value
        self.field = QLineEdit(placeholderText="automatic" if default is None else f"{default:g}")
        self.slider = having(QSlider(Qt.Orientation.Horizontal), maximum=STEPS, tracking=False)
        self.label = QLabel(f"<i>{dial.symbol}</i>&nbsp; {escape(dial.title)}")
        self.label.setBuddy(self.field)
        for widget in (self.field, self.slider):
            widget.setAccessibleName(dial.title)
            widget.setToolTip(
                f"<p>{escape(f'{parameter.help} Takes {parameter.choices} {parameter.unit}'.strip())}.</p>"
            )
        self.field.setFixedWidth(self.fontMetrics().horizontalAdvance("automatic") + 24)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(0)
        grid.addWidget(self.label, 0, 0)
        grid.addWidget(self.field, 0, 1)
        grid.addWidget(self.slider, 1, 0, 1, 2)
        self._show()
        self.field.editingFinished.connect(lambda: self._take(self.field.text().strip().replace(",", ".") or None))
        self.slider.sliderMoved.connect(lambda place: self.field.setText(f"{self._at(place):g}"))
        self.slider.valueChanged.connect(lambda place: self._take(self._at(place), slid=True))

    def _at(self, place: int) -> float:
        dial, (forth, back) = self._dial, SCALES[self._dial.scale]
        value = back(forth(dial.low) + place / STEPS * (forth(dial.high) - forth(dial.low)))
        rounded = round(1 - float(f"{1 - value:.2g}"), 9) if dial.scale == "nines" else float(f"{value:.3g}")
        return min(max(round(value) if self._parameter.integer else rounded, dial.low), dial.high)

    def _show(self, slid: bool = False) -> None:
        dial, forth, value = (
            self._dial,
            SCALES[self._dial.scale][0],
            self._default if self._value is None else self._value,
        )
        self.field.setText("" if self._value is None else f"{float(self._value):.12g}")
        share = 0.5 if value is None else (forth(value) - forth(dial.low)) / (forth(dial.high) - forth(dial.low) or 1)
        if not slid:  # or the keys could never carry it from one whole number to the next
            with QSignalBlocker(self.slider):
                self.slider.setValue(round(STEPS * min(max(share, 0), 1)))

    def _take(self, given: object, slid: bool = False) -> None:
        before = self._value
        try:
            self._value = self._parameter.check(given)
        except ValueError as error:
            self.refused.emit(str(error))
        self._show(slid)
        if self._value != before:
            self.changed.emit(self._value)
