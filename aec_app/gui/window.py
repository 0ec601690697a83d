"""The main window: lays out the parts, and decides which source runs."""

from pathlib import Path

from PySide6.QtCore import QStandardPaths, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent
from PySide6.QtWidgets import (
    QApplication,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QScrollArea,
    QSizePolicy,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ..canceller.options import HEADLINE_ALGORITHMS
from ..errors import Refusal
from ..session.messages import Controls, MoveMicrophone, Notice, Replay, Reset
from ..simulation.scenes import SCENES, Scene
from .canceller_panel import CancellerPanel
from .commands import Commands, HelpOverlay
from .display import Display
from .export import EXPORT_FILTER, export
from .files_panel import FilesPanel
from .files_view import FilesView
from .live_panel import LivePanel
from .room_panel import RoomPanel
from .settings import Settings, default_path
from .stream_view import StreamView
from .theme import Look
from .widgets import button, plain_label, row

SIDEBAR_PX = 324
ROOM, LIVE, FILES = range(3)
CAPTIONS = (
    "A simulated loudspeaker echoes into a microphone, and the canceller learns the echo and removes it.",
    "Your loudspeaker and microphone. Choose the devices, and press Start.",
    "Open or drop a microphone file and its reference. Click a plot to move the cursor; scroll to zoom.",
)


class MainWindow(QWidget):
    def __init__(self, settings_path: Path | None = None) -> None:
        super().__init__(windowTitle="aec-app: acoustic echo canceller", acceptDrops=True)
        self._settings_path = settings_path or default_path()
        self._settings = settings = Settings.load(self._settings_path)
        self._scene: int | None = None
        self._look: Look | None = None
        self.commands, self.display, self.canceller = Commands(self), Display(), CancellerPanel()
        self.room, self.live, self.files = RoomPanel(self.commands), LivePanel(settings.devices), FilesPanel()
        self.banner, self.board = self.display.banner, self.display.board
        self.stream, self.files_view = StreamView(self.display), FilesView(self.display, self.files)
        music = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.MusicLocation)
        self.recording_folder, self.files.folder = Path(music) / "aec-app", settings.folder
        self._scene_timer = QTimer(self)
        self._lay_out()
        self.canceller.set_lanes(settings.lanes)
        self._connect()
        self.commands.dark.setChecked(settings.dark)
        self.commands.response_db.setChecked(settings.response_in_db)
        self.resize(settings.width, settings.height)
        self._dress()
        self._switch_source()

    def _lay_out(self) -> None:
        c, self.sources = self.commands, QTabWidget()
        for panel, name in ((self.room, "&Simulated room"), (self.live, "&Live"), (self.files, "&Files")):
            self.sources.addTab(panel, name)
        self.sources.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        controls = QWidget()
        column = QVBoxLayout(controls)
        column.setContentsMargins(0, 0, 4, 0)
        column.setSpacing(4)
        column.addWidget(self.sources)
        column.addWidget(self.canceller)
        column.addStretch()
        self._sidebar = QScrollArea(widgetResizable=True)
        self._sidebar.setFrameShape(QFrame.Shape.NoFrame)
        self._sidebar.setWidget(controls)
        self._sidebar.setFixedWidth(max(SIDEBAR_PX, controls.minimumSizeHint().width() + 16))
        self._sidebar.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._toolbar = QWidget()
        tools = row(*map(button, (c.bypass, c.freeze, c.reset, c.record)), plain_label("  Replay the last 10 s:"))
        for action in (
            c.replay_before,
            c.replay_after,
            None,
            c.response_db,
            c.export,
            c.dark,
            c.tour,
            c.present,
            c.help,
        ):
            tools.addWidget(button(action)) if action else tools.addStretch()
        self._toolbar.setLayout(tools)
        main, layout = QVBoxLayout(), QHBoxLayout(self)
        main.addWidget(self._toolbar)
        main.addWidget(self.display, 1)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addWidget(self._sidebar)
        layout.addLayout(main, 1)
        self.help = HelpOverlay(c, self)

    def _connect(self) -> None:
        c = self.commands
        self.sources.currentChanged.connect(self._switch_source)
        self.canceller.changed.connect(self._apply)
        self.canceller.refused.connect(self.banner.show_error)
        self.room.changed.connect(self._apply_event)
        self.live.start.toggled.connect(self._restart)
        self.live.changed.connect(self._restart)
        self.live.failed.connect(self.banner.show_error)
        self.files.chosen.connect(self._apply)
        self.stream.failed.connect(self._stream_failed)
        self.stream.runner.noticed.connect(self._take_notice)
        self._scene_timer.timeout.connect(c.move.trigger)
        c.bypass.toggled.connect(self.files.before.setChecked)
        self.files.before.toggled.connect(c.bypass.setChecked)
        for action, name in ((c.bypass, "bypass"), (c.freeze, "freeze")):
            action.toggled.connect(lambda on, name=name: self._apply_event(name if on else f"{name} off"))
        c.record.toggled.connect(self._apply)
        c.sound.toggled.connect(self._apply)
        for action, message, text in (
            (c.reset, Reset(), "reset"), (c.move, MoveMicrophone(), "microphone moved"),
            (c.replay_before, Replay(after=False), "replay"), (c.replay_after, Replay(after=True), "replay"),
        ):  # fmt: skip
            action.triggered.connect(lambda _=False, message=message, text=text: self._command(message, text))
        for index, action in enumerate(c.algorithms):
            action.triggered.connect(lambda _=False, index=index: self._choose_lane(index))
        c.race.triggered.connect(self._toggle_race)
        c.response_db.toggled.connect(self.board.response.set_in_db)
        c.dark.toggled.connect(self._dress)
        c.present.toggled.connect(self._present)
        c.tour.toggled.connect(lambda on: self._show_scene(0 if on else None))
        c.next.triggered.connect(lambda: self._step_tour(1))
        c.previous.triggered.connect(lambda: self._step_tour(-1))
        c.help.toggled.connect(self.help.setVisible)
        c.leave.triggered.connect(self._leave)
        c.export.triggered.connect(self._ask_and_export)
        c.quit.triggered.connect(self.close)

    @property
    def scene(self) -> Scene | None:
        return None if self._scene is None else SCENES[self._scene]

    def _controls(self) -> Controls:
        c, scene = self.commands, self.scene
        return Controls(
            scene.lanes if scene else self.canceller.lanes(), 0 if scene else self.canceller.heard,
            c.bypass.isChecked(), c.freeze.isChecked(), self.recording_folder if c.record.isChecked() else None,
            scene.room if scene else self.room.settings(), c.sound.isChecked(),
        )  # fmt: skip

    def _switch_source(self) -> None:
        c, source = self.commands, self.sources.currentIndex()
        self.files_view.close()
        self.stream.stop()
        self.live.start.setChecked(False)
        self.display.clear()
        self.display.headline.caption.setText(CAPTIONS[source])
        for action in (c.freeze, c.reset, c.record, c.replay_before, c.replay_after):
            action.setEnabled(source != FILES)
        for action in (c.move, c.talker, c.sound):
            action.setEnabled(source == ROOM)
        if source == LIVE:
            self.live.list_devices()
        self._restart()

    def _restart(self) -> None:
        self.stream.stop()
        self.banner.clear()
        self.commands.record.setChecked(False)
        if self.sources.currentIndex() == LIVE and self.live.start.isChecked():
            self.stream.start("live", self.live.spec(), self._controls())
        self._apply()

    def _apply(self) -> None:
        controls, source = self._controls(), self.sources.currentIndex()
        if source == FILES:
            self.files_view.process(controls.lanes, controls.heard)
        elif self.stream.runner.running:
            self.stream.runner.send(controls)
        elif source == ROOM:
            self.stream.start("simulated", controls)

    def _apply_event(self, text: str) -> None:
        self.stream.mark(text)
        self._apply()

    def _command(self, message: object, text: str) -> None:
        self.stream.mark(text)
        self.stream.runner.send(message)

    def _stream_failed(self, failure: str) -> None:
        self.live.start.setChecked(False)
        self.banner.show_error(failure)

    def _take_notice(self, notice: Notice) -> None:
        """A control that did not take effect goes back to what is running."""
        if notice.declined == "lanes" and self.stream.updates and not self.scene:
            self.canceller.set_lanes([lane.options for lane in self.stream.updates[-1].lanes])
        elif notice.declined in ("record", "sound"):
            getattr(self.commands, notice.declined).setChecked(False)
        self.banner.show_warning(notice.text)

    def _choose_lane(self, index: int) -> None:
        self.commands.tour.setChecked(False)
        if len(self.canceller.lanes()) > 1:
            self.canceller.hear.button(index).click()
        else:
            self.canceller.set_algorithms([HEADLINE_ALGORITHMS[index]])

    def _toggle_race(self) -> None:
        self.commands.tour.setChecked(False)
        racing = len(self.canceller.lanes()) > 1
        self.canceller.set_algorithms(HEADLINE_ALGORITHMS[: 1 if racing else None])

    def _step_tour(self, step: int) -> None:
        if self._scene is not None and 0 <= self._scene + step < len(SCENES):
            self._show_scene(self._scene + step)
        else:
            self.commands.tour.setChecked(self._scene is None and step > 0)

    def _show_scene(self, index: int | None) -> None:
        self._scene, c = index, self.commands
        self._scene_timer.stop()
        self.board.spectrogram_row.setVisible(index is None)
        if index is not None:
            c.present.setChecked(True)
            c.bypass.setChecked(False)
            c.freeze.setChecked(False)
        self.sources.blockSignals(True)
        self.sources.setCurrentIndex(ROOM)
        self.sources.blockSignals(False)
        self._switch_source()
        if index is not None:
            scene = SCENES[index]
            self.display.headline.caption.setText(f"{index + 1}/{len(SCENES)}  {scene.caption}")
            if scene.move_every_s:
                self._scene_timer.start(round(1000 * scene.move_every_s))

    def _present(self, on: bool) -> None:
        if not on:
            self.commands.tour.setChecked(False)
        self._sidebar.setVisible(not on)
        self._toolbar.setVisible(not on)
        self.setWindowState(Qt.WindowState.WindowFullScreen if on else Qt.WindowState.WindowNoState)
        self._dress()

    def _leave(self) -> None:
        c = self.commands
        next((action for action in (c.help, c.tour) if action.isChecked()), c.present).setChecked(False)

    def _dress(self) -> None:
        presenting = self.commands.present.isChecked()
        for action in (self.commands.next, self.commands.previous):
            action.setEnabled(presenting)  # at a desk, these keys belong to the controls
        self.help.setGeometry(self.rect())
        look = Look.choose(self.commands.dark.isChecked(), presenting, min(self.height(), self.width() * 9 // 16))
        if look != self._look:
            self._look = look
            QApplication.setPalette(look.theme.palette())
            self.display.set_look(look, presenting)
            self.canceller.set_look(look)
            self.help.set_look(look)

    def _ask_and_export(self) -> None:
        name, kind = QFileDialog.getSaveFileName(self, "Export", self.files.folder, EXPORT_FILTER)
        if name:
            self.export(Path(name) if Path(name).suffix else Path(name + kind[-5:-1]))

    def export(self, path: Path) -> None:
        try:
            export(self.display, path)
            self.banner.show_note(f"Saved {path}")
        except Refusal as refusal:
            self.banner.show_error(str(refusal))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._dress()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        self.commands.tour.setChecked(False)
        self.sources.setCurrentIndex(FILES)
        self.files.take([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        self._scene_timer.stop()
        self.stream.stop()
        self.live.lister.stop()
        self.files_view.close()
        c, settings = self.commands, self._settings
        if not c.present.isChecked():
            settings.width, settings.height = self.width(), self.height()
        settings.dark, settings.response_in_db = c.dark.isChecked(), c.response_db.isChecked()
        settings.lanes, settings.devices, settings.folder = (
            list(self.canceller.lanes()),
            self.live.choices(),
            self.files.folder,
        )
        settings.save(self._settings_path)
        super().closeEvent(event)
