"""Formulas as outlines, which are sharp at any size. Matplotlib sets them, on a thread, since it is slow to load."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainterPath, QPolygonF

SIZE = 100  # of the type
GAP, LEADING = 1.3 * SIZE, 0.3 * SIZE

_typesetter = ThreadPoolExecutor(1, "typesetter")


def _outline(formula: str) -> QPainterPath:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import TextPath

    outline = QPainterPath()
    outline.setFillRule(Qt.FillRule.WindingFill)
    for polygon in TextPath((0, 0), f"${formula}$", SIZE, FontProperties(math_fontfamily="stix")).to_polygons():
        outline.addPolygon(QPolygonF([QPointF(x, -y) for x, y in np.asarray(polygon).tolist()]))
    return outline


@cache
def outlines(formulas: tuple[str, ...]) -> Future[list[QPainterPath]]:
    return _typesetter.submit(lambda: [_outline(formula) for formula in formulas])


def _flowed(formulas: Sequence[QPainterPath], width: float) -> QPainterPath:
    lines = [QPainterPath()]
    for formula in formulas:
        if not lines[-1].isEmpty() and lines[-1].boundingRect().right() + GAP + formula.boundingRect().width() > width:
            lines.append(QPainterPath())
        start = 0 if lines[-1].isEmpty() else lines[-1].boundingRect().right() + GAP
        lines[-1].addPath(formula.translated(start - formula.boundingRect().left(), 0))
    block = QPainterPath()
    block.setFillRule(Qt.FillRule.WindingFill)
    for line in lines:
        box = line.boundingRect()
        block.addPath(line.translated(-box.center().x(), block.boundingRect().bottom() + LEADING - box.top()))
    return block


def fitted(formulas: Sequence[QPainterPath], width: float, height: float) -> tuple[QPainterPath, float]:
    """Broken into lines so as to be largest in a box, and the scale for that."""
    blocks = [_flowed(formulas, SIZE * ems) for ems in (8, 12, 16, 20, 25, 32, 45)]
    scales = [min(width / block.boundingRect().width(), height / block.boundingRect().height()) for block in blocks]
    return blocks[scales.index(max(scales))], max(scales)
