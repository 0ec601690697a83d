"""The canceller's controls, with each algorithm's parameters made from its declaration."""

from collections.abc import Sequence
from html import escape
from typing import Any

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QGridLayout,
    QGroupBox,
    QLineEdit,
    QRadioButton,
    QVBoxLayout,
    QWidget,
)

import filters

from ..canceller.options import ENGINES, SUPPRESSIONS, TAIL, TRACKINGS
from ..session.rack import MOST_LANES
from .theme import Look
from .widgets import combo, form, having, plain_label, row, spin

NOBODY = "(none)"


def _tracking(racing: bool) -> str:
    """With our help all laws track alike, so a race leaves them alone."""
    return "paper" if racing else "assisted"


class CancellerPanel(QWidget):
    changed = Signal()
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._values: dict[str, dict[str, float | None]] = {name: {} for name in filters.names()}
        self._racing = False
        self.editors: dict[str, QLineEdit] = {}
        self.algorithms = [combo(filters.names(), "")]
        self.algorithms += [combo([NOBODY, *filters.names()], "Race this one too") for _ in range(MOST_LANES - 1)]
        self.engine = combo(ENGINES, "Subband covers a whole room. Fullband is the paper's form, for short paths.")
        self.suppression = combo(SUPPRESSIONS, "How firmly the echo that the filter leaves is removed")
        self.tail = spin(0, int(TAIL.high), 0, "ms", 16, TAIL.help)
        self.tail.setSpecialValueText("automatic")
        self.control = having(QCheckBox("Adaptation control"), checked=True)
        self.control.setToolTip("Protects the filter from double talk. Off, the algorithm runs as its paper has it.")
        self.tracking = combo(TRACKINGS, "Who follows a changed room: the law with our help, or the paper's law alone")
        self.noise = QCheckBox("Noise suppression")
        self.noise.setToolTip("Also removes fans, hum and keyboards.")
        self.hear = QButtonGroup(self)
        self._swatches = [plain_label("━") for _ in self.algorithms]
        self._lay_out()
        self._make_editors()
        self.algorithms[0].currentIndexChanged.connect(self._make_editors)
        self.control.toggled.connect(self._make_editors)
        self.engine.currentIndexChanged.connect(self._automatic_tail)
        for box in (*self.algorithms, self.engine, self.suppression, self.tracking):
            box.currentIndexChanged.connect(self._announce)
        for signal in (self.tail.valueChanged, self.control.toggled, self.noise.toggled, self.hear.idClicked):
            signal.connect(self._announce)

    def _lay_out(self) -> None:
        race, path = QGroupBox("Algorithm, and rivals to race"), QGroupBox("Signal path")
        self._parameters = QGroupBox("Parameters")
        grid = QGridLayout(race)
        grid.setContentsMargins(6, 6, 6, 6)
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(1, 1)
        for index, box in enumerate(self.algorithms):
            box.setAccessibleName(f"Algorithm {index + 1}")
            radio = having(QRadioButton("hear"), checked=index == 0, enabled=index == 0)
            self.hear.addButton(radio, index)
            for place, widget in enumerate((self._swatches[index], box, radio)):
                grid.addWidget(widget, index, place)
        rows = form(path)
        rows.addRow("&Engine", self.engine)
        rows.addRow("&Tail", self.tail)
        rows.addRow("S&uppression", self.suppression)
        rows.addRow("Trac&king", self.tracking)
        rows.addRow(row(self.control, self.noise))
        self._parameter_rows = form(self._parameters)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(4)
        for group in (race, path, self._parameters):
            column.addWidget(group)

    def set_look(self, look: Look) -> None:
        for swatch, colour in zip(self._swatches, look.theme.lanes, strict=True):
            swatch.setStyleSheet(f"color: {colour}; font-size: 18px")

    def _automatic_tail(self) -> None:
        """A tail that suits one engine is far off for the other."""
        self.tail.blockSignals(True)
        self.tail.setValue(0)
        self.tail.blockSignals(False)

    def _make_editors(self) -> None:
        algorithm = filters.describe(self.algorithms[0].currentText())
        self.algorithms[0].setToolTip(f"<p>{escape(algorithm.summary)}</p>")
        for editor in self.editors.values():
            editor.blockSignals(True)
        while self._parameter_rows.rowCount():
            self._parameter_rows.removeRow(0)
        self.editors = {}
        for parameter in algorithm.parameters:
            controlled = parameter.controlled if self.control.isChecked() else None
            default = parameter.default if controlled is None else controlled
            editor = self.editors[parameter.name] = QLineEdit(self._shown(algorithm.name, parameter))
            editor.setPlaceholderText("automatic" if default is None else f"{default:g}")
            editor.setToolTip(
                f"<p>{escape(f'{parameter.help} Takes {parameter.choices} {parameter.unit}'.strip())}.</p>"
            )
            editor.editingFinished.connect(lambda name=algorithm.name, p=parameter: self._edit(name, p))
            label = plain_label(parameter.name)
            label.setBuddy(editor)
            self._parameter_rows.addRow(label, editor)

    def _shown(self, algorithm: str, parameter: filters.Parameter) -> str:
        value = self._values[algorithm].get(parameter.name)
        return "" if value is None else f"{float(value):.12g}"

    def _edit(self, algorithm: str, parameter: filters.Parameter) -> None:
        editor, values = self.editors[parameter.name], self._values[algorithm]
        try:
            value = parameter.check(editor.text().strip().replace(",", ".") or None)
        except ValueError as error:
            editor.setText(self._shown(algorithm, parameter))
            self.refused.emit(str(error))
            return
        if value != values.get(parameter.name):
            values[parameter.name] = value
            self._announce()

    def _announce(self) -> None:
        racing = [box.currentText() for box in self.algorithms if box.currentText() != NOBODY]
        for index, box in enumerate(self.algorithms[1:], 1):  # no gaps, so a row's colour is its lane's
            box.blockSignals(True)
            box.setCurrentText(racing[index] if index < len(racing) else NOBODY)
            box.blockSignals(False)
            self.hear.button(index).setEnabled(index < len(racing))
        if self._racing != (len(racing) > 1):
            self._racing = not self._racing
            with QSignalBlocker(self.tracking):
                self.tracking.setCurrentText(_tracking(self._racing))
        if self.heard >= len(racing):
            self.hear.button(0).setChecked(True)
        self.changed.emit()

    @property
    def heard(self) -> int:
        return self.hear.checkedId()

    def lanes(self) -> tuple[dict[str, Any], ...]:
        shared = {"engine": self.engine.currentText(), "suppression": self.suppression.currentText()}
        path = shared | {"tail_ms": self.tail.value() or None, "adaptation_control": self.control.isChecked()}
        path |= {"tracking": self.tracking.currentText(), "noise_suppression": self.noise.isChecked()}
        names = (box.currentText() for box in self.algorithms)
        return tuple({"algorithm": name} | path | self._values[name] for name in names if name != NOBODY)

    def set_algorithms(self, names: Sequence[str]) -> None:
        racing = len(names) > 1
        tracking = {"tracking": _tracking(racing)} if racing != (len(self.lanes()) > 1) else {}
        self.set_lanes([self.lanes()[0] | tracking | {"algorithm": name} for name in names], keep_parameters=True)

    def set_lanes(self, lanes: Sequence[dict[str, Any]], keep_parameters: bool = False) -> None:
        controls = (
            self,
            *self.algorithms,
            self.engine,
            self.suppression,
            self.tail,
            self.control,
            self.tracking,
            self.noise,
        )
        for control in controls:
            control.blockSignals(True)
        for index, box in enumerate(self.algorithms):
            box.setCurrentText(lanes[index]["algorithm"] if index < len(lanes) else NOBODY)
        for lane in () if keep_parameters else lanes:
            declared = filters.describe(lane["algorithm"]).parameters
            self._values[lane["algorithm"]] = {p.name: lane[p.name] for p in declared if lane.get(p.name) is not None}
        self.engine.setCurrentText(lanes[0].get("engine", "subband"))
        self.suppression.setCurrentText(lanes[0].get("suppression", "moderate"))
        self.tail.setValue(round(float(lanes[0].get("tail_ms") or 0)))
        self.control.setChecked(bool(lanes[0].get("adaptation_control", True)))
        self.tracking.setCurrentText(lanes[0].get("tracking", "assisted"))
        self.noise.setChecked(bool(lanes[0].get("noise_suppression")))
        self._racing = len(lanes) > 1
        for control in controls:
            control.blockSignals(False)
        self._make_editors()
        self._announce()
