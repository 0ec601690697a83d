"""The plots scroll their pixels and paint only what is new. The screen must not show the difference."""

import numpy as np
from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QImage

FRAME_S = 1 / 30


class PaintedArea(QObject):
    def __init__(self, widget):
        super().__init__(widget)
        self.pixels = 0
        widget.installEventFilter(self)

    def eventFilter(self, _, event):
        if event.type() == QEvent.Type.Paint:
            self.pixels += event.rect().width() * event.rect().height()
        return False


def pixels(image):
    image = image.convertToFormat(QImage.Format.Format_RGB32)
    return np.frombuffer(bytes(image.constBits()), np.uint32).reshape(image.height(), -1)


def stale_pixels(window, plot):
    box = plot.canvas.view.box.translated(plot.viewport().mapTo(window, plot.viewport().rect().topLeft()))
    shown = window.screen().grabWindow(window.winId()).toImage().copy(box)
    return np.count_nonzero(pixels(shown) != pixels(window.grab(box).toImage()))


def test_a_frame_paints_a_sliver_and_leaves_what_a_whole_painting_would(window, pass_time):
    stack, commands = window.talk.stage.figures.stack, window.commands
    pass_time(3)
    painted, box = PaintedArea(stack.shown[0].viewport()), stack.shown[0].canvas.view.box
    for _ in range(10):
        pass_time(FRAME_S)
    assert 0 < painted.pixels < box.width() * box.height()
    changes = [action.trigger for action in (commands.talker, commands.bypass, commands.reset, commands.slow)]
    for change in (*changes, lambda: stack.point_at(-1), lambda: stack.set_cursor(None), commands.race.trigger):
        change()
        for _ in range(8):
            pass_time(FRAME_S)
        assert max(stale_pixels(window, plot) for plot in stack.shown) < 20  # a line may round the other way
