"""Small widgets that the panels share."""

from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QColor, QPalette
from PySide6.QtWidgets import (
    QAbstractButton,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QSpinBox,
    QToolButton,
    QWidget,
)

from ..reports.scales import COLOURS

Button = TypeVar("Button", bound=QAbstractButton)
Widget = TypeVar("Widget", bound=QWidget)


def having(widget: Widget, **properties: object) -> Widget:
    """Sets inherited properties, which PySide's constructors take but do not declare."""
    for name, value in properties.items():
        widget.setProperty(name, value)
    return widget


def plain_label(text: str = "", wrap: bool = False) -> QLabel:
    """Shows names as they are, even ones that look like HTML."""
    label = QLabel(text, wordWrap=wrap)
    label.setTextFormat(Qt.TextFormat.PlainText)
    return label


def combo(items: list[str] | tuple[str, ...], tip: str) -> QComboBox:
    box = having(QComboBox(minimumContentsLength=6), toolTip=tip)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.addItems(items)
    return box


def spin(low: int, high: int, value: float, unit: str, step: int, tip: str) -> QSpinBox:
    box = QSpinBox(minimum=low, maximum=high, suffix=f" {unit}", singleStep=step)
    box.setKeyboardTracking(False)
    box.setValue(round(value))
    box.setToolTip(tip)
    return box


def button(action: QAction) -> QToolButton:
    made = QToolButton()
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.setDefaultAction(action)
    made.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
    return _lit_when_checked(made)


def toggle(text: str) -> QPushButton:
    return _lit_when_checked(having(QPushButton(text), checkable=True))


def _lit_when_checked(made: Button) -> Button:
    """Fusion's own checked look is too faint to see across a room."""
    lit = QPalette()
    lit.setColor(QPalette.ColorRole.Button, QColor(COLOURS[0]))
    lit.setColor(QPalette.ColorRole.ButtonText, QColor("white"))
    made.toggled.connect(lambda on: made.setPalette(lit if on else QPalette()))
    return made


def row(*widgets: QWidget) -> QHBoxLayout:
    layout = QHBoxLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def form(parent: QWidget, margin: int = 6) -> QFormLayout:
    layout = QFormLayout(parent)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setVerticalSpacing(4)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return layout
