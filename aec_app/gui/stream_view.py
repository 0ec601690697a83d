"""Shows a running session: the simulated room or the live microphone."""

from collections import deque

from PySide6.QtCore import QObject, Signal

from ..session.messages import UPDATES_A_SECOND, Busy, Ended, Update
from .board import WINDOW_S
from .display import Display
from .runner import Runner
from .timeline import Timeline

FIGURE_STRIDE = 6  # updates between changes of the numbers, so that they can be read


class StreamView(QObject):
    failed = Signal(str)

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._display, self._since_figures = display, 0
        self.updates: deque[Update] = deque(maxlen=WINDOW_S * UPDATES_A_SECOND)
        self.runner = Runner(self)
        self.runner.updated.connect(self._show)
        self.runner.busy.connect(self._show_busy)
        self.runner.ended.connect(self._end)

    @property
    def time_s(self) -> float:
        return self.updates[-1].time_s if self.updates else 0.0

    def start(self, function: str, *arguments: object) -> None:
        self.updates.clear()
        self._display.clear()
        self._display.banner.set_busy(Busy("Starting…"))
        self.runner.start("host", function, *arguments)

    def stop(self) -> None:
        self.runner.stop()
        self._display.banner.set_busy(None)
        self._display.banner.set_diagnoses([])

    def mark(self, text: str) -> None:
        if self.updates and self.runner.running:
            self._display.board.mark(self.time_s, text)

    def _show_busy(self, busy: Busy) -> None:
        if self.updates:
            self._display.banner.show_note(busy.text)
        else:
            self._display.banner.set_busy(busy)

    def _show(self, updates: list[Update]) -> None:
        self.updates.extend(updates)
        display, last = self._display, updates[-1]
        display.show_timeline(Timeline.of_updates(self.updates))
        responses = {index: lane.response for u in updates for index, lane in enumerate(u.lanes) if lane.response}
        truth = next((u.true_response for u in reversed(updates) if u.true_response), None)
        if responses:
            display.board.response.show_responses(responses, len(last.lanes), truth)
        now = last.lanes[last.heard].telemetry
        display.status.show_state(now, last)
        self._since_figures += len(updates)
        if self._since_figures >= FIGURE_STRIDE:
            self._since_figures = 0
            display.headline.show_erle(last.erle_db, "bypassed" if last.bypassed else now.talk_state)
        display.banner.set_busy(None)
        display.banner.set_diagnoses(last.diagnoses)

    def _end(self, ended: Ended) -> None:
        self.stop()
        if ended.failure:
            self._display.banner.show_error(ended.failure)
            self.failed.emit(ended.failure)
