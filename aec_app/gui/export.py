"""Saving what the window shows."""

from pathlib import Path

from PySide6.QtCore import QBuffer, QPoint, QRectF
from PySide6.QtGui import QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QWidget

from ..audio.writing import whole_file
from ..errors import Refusal
from ..reports import tables
from .display import Display

EXPORT_FILTER = "Plots as PNG (*.png);;Plots as SVG (*.svg);;Traces as CSV (*.csv)"


def _write(path: Path, buffer: QBuffer) -> None:
    with whole_file(path) as draft:
        draft.write_bytes(buffer.data().data())


def save_screenshot(widget: QWidget, path: Path) -> None:
    buffer = QBuffer()
    widget.grab().save(buffer, "PNG")
    _write(path, buffer)


def _save_svg(display: Display, path: Path) -> None:
    buffer, generator = QBuffer(), QSvgGenerator()
    generator.setOutputDevice(buffer)
    generator.setSize(display.size())
    generator.setViewBox(display.rect())
    generator.setResolution(display.logicalDpiX())
    with QPainter(generator) as painter:
        painter.fillRect(display.rect(), display.palette().window())
        display.headline.render(painter, display.headline.pos())
        for plot in display.board.plots:
            if plot.isVisible():
                place = QRectF(plot.mapTo(display, QPoint()), plot.size())
                painter.fillRect(place, plot.backgroundBrush())
                plot.scene().render(painter, place, plot.mapToScene(plot.rect()).boundingRect())
    _write(path, buffer)


def export(display: Display, path: Path) -> None:
    timeline, suffix = display.board.timeline, path.suffix.lower()
    if timeline is None:
        raise Refusal("there is nothing to export yet")
    if suffix == ".png":
        save_screenshot(display, path)
    elif suffix == ".svg":
        _save_svg(display, path)
    elif suffix == ".csv":
        with tables.table(path, tables.TRACE_COLUMNS) as write:
            for row in timeline.rows():
                write(row)
    else:
        raise Refusal(f"{path}: cannot export this type of file; end the name in .png, .svg or .csv")
