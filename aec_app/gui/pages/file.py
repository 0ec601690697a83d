"""The page for a file: open, look, listen and save."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction, QShowEvent
from PySide6.QtWidgets import QFileDialog, QStackedWidget, QWidget

from ...devices.player import ComparisonPlayer
from ...errors import Refusal
from ...files.folders import is_named_reference
from ...files.track_choice import NO_REFERENCE, PairSpec
from ...files.writing import CONTAINERS, FORMATS
from ...workers.messages import LaneResult
from ..commands import Commands
from ..parts.banner import Banner
from ..parts.headline import Headline
from ..parts.tracks import Tracks
from ..plots.clock import clock
from ..settings import Settings
from ..theme import Look
from ..timeline import Timeline
from ..widgets import button, column, plain_label, toolbar
from .cleaning import Cleaning
from .page import Page

PATTERNS = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in (*FORMATS, *CONTAINERS))
SOUND_FILTER = f"Sound and video ({PATTERNS});;All files (*)"
INVITATION = (
    "Drop a recording here, or press Ctrl+O.\n\n"
    "Give the microphone's file together with what the loudspeaker played,\n"
    "or one sound or video file that has both as tracks or channels."
)
CURSOR_MS = 33
MOST_RECENT = 8


def _named(path: Path, channels: tuple[int, ...] | None) -> str:
    return path.name + (f", track or channel {channels[0]}" if channels else "")


class FilePage(Page):
    def __init__(self, commands: Commands, banner: Banner, settings: Settings) -> None:
        super().__init__(commands, banner, settings.file_lanes)
        self.folder, self.recent, self.position_s = settings.folder, settings.recent, 0.0
        self.cleaning, self.headline, self.tracks = Cleaning(self, banner), Headline(), Tracks()
        self.time, self.hears_before, self._timeline = plain_label(), False, Timeline()
        self._spec: PairSpec | None = None  # the last that was asked for, which may have failed
        self._drawn: LaneResult | None = None
        self._awaits_partner = False
        self._player: ComparisonPlayer | None = None
        self._timer = QTimer(self, interval=CURSOR_MS)
        self._lay_out()
        self._connect()

    def _lay_out(self) -> None:
        c, self._body, self._invitation, result = self.commands, QStackedWidget(), plain_label(INVITATION), QWidget()
        self._invitation.setAlignment(Qt.AlignmentFlag.AlignCenter)
        result.setLayout(layout := column(self.headline, self.tracks))
        layout.setStretchFactor(self.tracks, 1)
        self._body.addWidget(self._invitation)
        self._body.addWidget(result)
        tools = toolbar(
            *map(button, (c.open, c.save, c.swap, c.stop_work)), None, button(c.play), button(c.hear_before), self.time,
            None, *map(button, (c.zoom_in, c.zoom_out, c.zoom_fit)),
        )  # fmt: skip
        self.lay_out([tools], self._body, self.canceller.algorithm, self.canceller.noise)

    def _connect(self) -> None:
        c = self.commands
        for action, obey in (
            (c.save, self._ask_and_save), (c.swap, self._swap), (c.stop_work, self._give_up),
            (c.play, lambda: self._play(not self._player)), (c.hear_before, self._change_side),
            (c.zoom_in, lambda: self.tracks.zoom(2)), (c.zoom_out, lambda: self.tracks.zoom(0.5)),
            (c.zoom_fit, lambda: self.tracks.zoom(None)),
        ):  # fmt: skip
            action.triggered.connect(obey)
        self.canceller.changed.connect(self._apply_settings)
        self.cleaning.changed.connect(self.arrange)
        self.cleaning.replacing.connect(self._make_way)
        self.cleaning.failed.connect(lambda why: setattr(self, "_awaits_partner", NO_REFERENCE in why))
        self.tracks.stack.sought.connect(self.seek)
        self._timer.timeout.connect(self._follow_player)

    def ask(self) -> list[Path]:
        names, _ = QFileDialog.getOpenFileNames(self, "Open a pair, or a file with both", self.folder, SOUND_FILTER)
        return [Path(name) for name in names]

    def take(self, paths: list[Path]) -> None:
        """Two files are a pair, ordered by their names. One is both signals, or the partner that the last lacked."""
        if len(paths) == 1 and self._awaits_partner and self._spec and paths[0] != self._spec.mic:
            paths = [self._spec.mic, *paths]
        paths = sorted(paths[:2], key=is_named_reference)
        self.folder = str(paths[0].parent)
        both = PairSpec(paths[0], None, (1,), (2,), tracks_for_channels=True)
        self._clean(PairSpec(paths[0], paths[1]) if paths[1:] else both)

    def _swap(self) -> None:
        spec = self._spec
        assert spec
        files = spec.reference or spec.mic, spec.reference and spec.mic
        channels = spec.reference_channels, spec.mic_channels
        self._clean(
            replace(spec, mic=files[0], reference=files[1], mic_channels=channels[0], reference_channels=channels[1])
        )

    def _clean(self, spec: PairSpec) -> None:
        self._spec, self._awaits_partner = spec, False
        self.cleaning.start(spec, self.canceller.lanes())

    def _give_up(self) -> None:
        self.cleaning.cancel()
        if done := self.cleaning.done:
            self._spec = done.spec
            self.canceller.set_lanes(done.lanes)

    def _apply_settings(self) -> None:
        """Clean again, unless only the choice of lane has changed."""
        latest = self.cleaning.pending or self.cleaning.done
        if latest and latest.lanes != self.canceller.lanes():
            self._clean(latest.spec)
        self.arrange()
        self.seek(self.position_s)

    def _make_way(self) -> None:
        coming = self.cleaning.pending
        assert coming
        self._play(False)
        if not self.cleaning.done or self.cleaning.done.spec != coming.spec:
            self.position_s = self.tracks.stack.length_s = 0.0
        paths = [str(path.absolute()) for path in coming.spec.paths]
        self.recent = [paths, *(each for each in self.recent if set(each) != set(paths))][:MOST_RECENT]

    @property
    def result(self) -> LaneResult | None:
        done = self.cleaning.done
        return done.results[self._timeline.heard] if done else None

    def _show_headline(self, spec: PairSpec, result: LaneResult) -> None:
        outcome, reference = result.outcome, _named(spec.reference or spec.mic, spec.reference_channels)
        found = f"echo after {outcome.delay_ms:.0f} ms" if outcome.echo_found else "no echo found"
        self.headline.show_caption(
            f"{_named(spec.mic, spec.mic_channels)}, against {reference}: {clock(outcome.seconds)}, {found}"
        )
        self.headline.show_figure(outcome.erle_db, "removed over the whole file")
        self.headline.legend.show_timeline(self._timeline)

    def arrange(self) -> None:
        super().arrange()
        done, all_plots = self.cleaning.done, self.commands.all_plots.isChecked()
        self._body.setCurrentIndex(bool(done))
        self.tracks.response.setVisible(all_plots and self.has_room_for_side)
        self.tracks.response.set_in_db(self.commands.response_db.isChecked())
        if done:
            heard, alone = min(self.canceller.heard, len(done.results) - 1), done.lanes[0].get("tracking") == "paper"
            if done.results[heard] is not self._drawn:  # not for every resize
                self._drawn = done.results[heard]
                self._timeline = Timeline.of_analyses([result.analysis for result in done.results], heard, alone)
            self.tracks.show_results(done.results, self._timeline, all_plots)
            self._show_headline(done.spec, done.results[heard])
            self._show_moment(self.position_s)
        self.changed.emit()

    def set_look(self, look: Look) -> None:
        self.headline.set_look(look)
        self.tracks.set_look(look)
        self._invitation.setFont(look.font(1.25))
        super().set_look(look)

    def showEvent(self, _: QShowEvent) -> None:
        self.banner.set_diagnoses([])

    def _show_moment(self, time_s: float) -> None:
        assert self.result
        self.position_s = min(max(time_s, 0), length_s := self.result.outcome.seconds)
        self.tracks.show_moment(self.position_s)
        self.time.setText(f"{clock(self.position_s, 1)} / {clock(length_s, 1)}")

    def seek(self, time_s: float) -> None:
        if self.result:
            self._show_moment(time_s)
            self._play(bool(self._player))

    def _play(self, on: bool) -> None:
        self._timer.stop()
        if self._player:
            self._player.close()
            self._player = None
        if on and (result := self.result):
            start_s = self.position_s if self.position_s < result.outcome.seconds - 0.1 else 0
            try:
                self._player = ComparisonPlayer(result.before, result.after, start_s, not self.hears_before)
                self._timer.start()
            except Refusal as refusal:
                self.banner.show_error(str(refusal))
        self.changed.emit()

    def _change_side(self) -> None:
        self.hears_before = not self.hears_before
        if self._player:
            self._player.after = not self.hears_before

    def _follow_player(self) -> None:
        assert self._player
        self._show_moment(self._player.position_s)
        if self._player.failure:
            self.banner.show_error(self._player.failure)
        if not self._player.playing:
            self._play(False)

    def _ask_and_save(self) -> None:
        assert self.cleaning.done
        mic = self.cleaning.done.spec.mic
        usual = mic.with_name(f"{mic.stem}_out{mic.suffix if mic.suffix.lower() in CONTAINERS else '.wav'}")
        if name := QFileDialog.getSaveFileName(self, "Save", str(usual), SOUND_FILTER)[0]:
            self.save(Path(name))

    def save(self, target: Path) -> None:
        self.cleaning.save(self._timeline.heard, target)

    def command_states(self) -> dict[QAction, bool]:
        c, cleaning = self.commands, self.cleaning
        ready = {
            c.swap: self._spec,
            c.stop_work: cleaning.pending,
            c.save: cleaning.done and not cleaning.saver.running,
        }
        states = super().command_states() | {action: False for action, is_ready in ready.items() if is_ready}
        if cleaning.done:
            states |= {c.play: bool(self._player), c.hear_before: self.hears_before}
            states |= dict.fromkeys((c.zoom_in, c.zoom_out, c.zoom_fit), False)
        return states

    @property
    def timeline(self) -> Timeline:
        return self._timeline

    def slide(self, look: Look) -> QWidget:
        assert self.cleaning.done
        tracks = Tracks()
        tracks.set_look(look)
        tracks.show_results(self.cleaning.done.results, self._timeline, self.commands.all_plots.isChecked())
        tracks.stack.set_span(*self.tracks.stack.span)
        tracks.scrollbar.hide()
        tracks.response.hide()
        return tracks

    def remember(self, settings: Settings) -> None:
        settings.folder, settings.recent = self.folder, self.recent
        settings.file_lanes = list(self.canceller.lanes(with_rivals=True))

    def end(self) -> None:
        self._play(False)
        self.cleaning.end()
        self.tracks.before.sound = self.tracks.after.sound = None
