"""Runs a pair of files through the cancellers, and shows, plays and saves the result."""

import bisect
import tempfile
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QFileDialog

from ..audio.pairing import NO_REFERENCE
from ..audio.player import ComparisonPlayer
from ..audio.writing import CONTAINERS
from ..errors import Refusal
from ..session.files import LaneResult
from ..session.messages import Busy, Ended
from .display import Display
from .files_panel import SOUND_FILTER, FilesPanel
from .runner import Runner
from .timeline import Timeline

CURSOR_MS = 33


class FilesView(QObject):
    def __init__(self, display: Display, panel: FilesPanel) -> None:
        super().__init__(display)
        self._display, self._panel, self._banner = display, panel, display.banner
        self.results: list[LaneResult] = []
        self.position_s, self._heard, self._laws_alone = 0.0, 0, False
        self._job: object = None
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._player: ComparisonPlayer | None = None
        self.runner, self.saver = Runner(self), Runner(self)
        self.runner.busy.connect(self._banner.set_busy)
        self.runner.noticed.connect(lambda notice: self._banner.show_warning(notice.text))
        self.runner.ended.connect(self._processed)
        self.saver.noticed.connect(lambda notice: self._banner.show_warning(notice.text))
        self.saver.ended.connect(self._saved)
        self._timer = QTimer(self, interval=CURSOR_MS)
        self._timer.timeout.connect(self._follow_player)
        display.board.cursor_moved.connect(self.seek)
        panel.play.toggled.connect(self._play)
        panel.before.toggled.connect(self._choose_side)
        panel.cancel.clicked.connect(self.close)
        panel.save.clicked.connect(self._ask_and_save)

    def process(self, lanes: tuple[dict[str, Any], ...], heard: int) -> None:
        """Start the work, unless only the choice of lane has changed."""
        spec, self._heard, self._laws_alone = self._panel.spec, heard, lanes[0].get("tracking") == "paper"
        if (spec, lanes) == self._job or spec is None:
            self._show()
            return
        self.close()
        self._job, self._folder = (spec, lanes), tempfile.TemporaryDirectory(prefix="aec-app-")
        self._display.clear()
        self._banner.clear()
        self._banner.set_busy(Busy("Reading the files…"))
        self._panel.show_progress(working=True, done=False)
        self.runner.start("files", "process", spec, lanes, Path(self._folder.name))

    def _processed(self, ended: Ended) -> None:
        self._banner.set_busy(None)
        if ended.failure:
            self.close()
            self._panel.awaits_partner = NO_REFERENCE in ended.failure
            self._banner.show_error(ended.failure)
            return
        self.results, self.position_s = ended.result, 0.0
        self._panel.show_progress(working=False, done=True)
        if warnings := self.results[0].outcome.warnings:
            self._banner.show_warning("\n".join(warnings))
        self._display.board.span_file(self.results[0].outcome.seconds)
        self._show()
        self.seek(self.results[0].outcome.seconds / 2)

    def _show(self) -> None:
        if self.results:
            self._display.show_timeline(
                Timeline.of_analyses([r.analysis for r in self.results], self._heard, self._laws_alone)
            )
            self.seek(self.position_s)

    def seek(self, time_s: float) -> None:
        if self.results:
            self._show_moment(time_s)
            if self._player:
                self._play(True)

    def _show_moment(self, time_s: float) -> None:
        heard, display = self.results[self._heard], self._display
        self.position_s = time_s = min(max(time_s, 0), heard.outcome.seconds)
        display.board.set_cursor(time_s)
        nearest = min(heard.analysis.responses, key=lambda moment: abs(moment - time_s))
        responses = {index: result.analysis.responses[nearest] for index, result in enumerate(self.results)}
        display.board.response.show_responses(responses, len(responses))
        times = heard.analysis.times_s
        now = heard.analysis.telemetry[min(bisect.bisect_left(times, time_s), len(times) - 1)]
        display.headline.show_erle(now.erle_db, now.talk_state)
        display.status.show_state(now)

    def _play(self, on: bool) -> None:
        self._timer.stop()
        if self._player:
            self._player.close()
            self._player = None
        if not on:
            return
        result = self.results[self._heard]
        start_s = self.position_s if self.position_s < result.outcome.seconds - 0.1 else 0
        try:
            self._player = ComparisonPlayer(result.before, result.after, start_s, not self._panel.before.isChecked())
            self._timer.start()
        except Refusal as refusal:
            self._banner.show_error(str(refusal))
            self._panel.play.setChecked(False)

    def _choose_side(self, before: bool) -> None:
        if self._player:
            self._player.after = not before

    def _follow_player(self) -> None:
        assert self._player
        self._show_moment(self._player.position_s)
        if self._player.failure:
            self._banner.show_error(self._player.failure)
        if not self._player.playing:
            self._panel.play.setChecked(False)

    def _ask_and_save(self) -> None:
        assert self._panel.spec
        mic = self._panel.spec.mic
        usual = mic.with_name(f"{mic.stem}_out{mic.suffix if mic.suffix.lower() in CONTAINERS else '.wav'}")
        name, _ = QFileDialog.getSaveFileName(self._panel, "Save", str(usual), SOUND_FILTER)
        if name:
            self.save(Path(name))

    def save(self, target: Path) -> None:
        assert self._panel.spec
        result = self.results[self._heard]
        self._banner.set_busy(Busy(f"Saving {target.name}"))
        self.saver.start("files", "save", result.after, self._panel.spec, target)

    def _saved(self, ended: Ended) -> None:
        self._banner.set_busy(None)
        if ended.failure:
            self._banner.show_error(ended.failure)
        else:
            self._banner.show_note(f"Saved {ended.result}")

    def close(self) -> None:
        """End all work, and remove what it has written."""
        self._panel.play.setChecked(False)
        self.runner.stop()
        self.saver.stop()
        if self._folder:
            self._folder.cleanup()
        self.results, self._job, self._folder = [], None, None
        self._banner.set_busy(None)
        self._panel.show_progress(working=False, done=False)
