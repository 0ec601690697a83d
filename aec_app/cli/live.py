"""`aec-app live`: real devices, with one status line."""

import contextlib
import shutil
import sys
import time
from pathlib import Path
from typing import Any

import click

from ..errors import Refusal
from ..session.messages import Busy, Controls, Ended, Notice, Stop, Update
from . import flags
from .console import print_json, say, warn

POLL_S = 0.1
LOGGED_STATUS_S = 5.0  # between status lines that go to a file or a pipe


def status_line(update: Update) -> str:
    now = update.lanes[update.heard].telemetry
    levels = f"mic {now.mic_dbfs:.0f} ref {now.reference_dbfs:.0f} out {now.output_dbfs:.0f}"
    found = f"delay {now.delay_ms:.0f}ms drift {now.drift_ppm:+.0f}ppm" if now.echo_found else "delay - drift -"
    return f"{levels} ERLE {update.erle_db:.0f}dB {found} load {update.load:.0%} dropouts {update.dropouts}"


class _Display:
    def __init__(self) -> None:
        self._diagnoses: set[str] = set()
        self._logged_s = 0.0
        self.warnings: list[str] = []

    def show(self, message: object) -> None:
        if isinstance(message, Busy):
            say(message.text)
        elif isinstance(message, Notice):
            self.warnings.append(message.text)
            warn(message.text)
        elif isinstance(message, Update):
            for text in message.diagnoses:
                if text[:20] not in self._diagnoses:  # the same diagnosis may come with other figures
                    warn(text)
            self._diagnoses = {text[:20] for text in message.diagnoses}
            if sys.stderr.isatty():
                width = shutil.get_terminal_size().columns - 1
                click.echo(f"\r{status_line(message)[:width]}\x1b[K", err=True, nl=False)
            elif message.time_s >= self._logged_s + (LOGGED_STATUS_S if self._logged_s else 1):
                self._logged_s = message.time_s
                click.echo(status_line(message), err=True)


@click.command("live", cls=flags.CancellerCommand)
@click.option("--input", "mic", metavar="DEV", help="The microphone, by part of its name.")
@click.option("--output", metavar="DEV", help="The loudspeaker.")
@click.option("--play", metavar="FILE", help="A file to loop, or speech, noise or sweep. Default: speech.")
@click.option("--reference", metavar="DEV", help="Play nothing: capture the far end from this device.")
@click.option("--send", metavar="DEV", help="Pass the cleaned voice to this device.")
@click.option("--allow-feedback", is_flag=True, help="Let --send be the cancelled loudspeaker.")
@click.option("--record", type=flags.PATH, metavar="DIR", help="Write mic.wav, reference.wav and output.wav.")
@click.option("--seconds", type=click.FloatRange(0, min_open=True), help="Stop after this long. Default: Ctrl-C.")
@click.option("--sample-rate", type=click.IntRange(8000, 96000), help="Default: the microphone's own.")
@click.option("--mic-delay-ms", type=click.FloatRange(0, 1000), help="Hold the microphone back for a late reference.")
@flags.json_flag
def command(
    mic: str | None, output: str | None, play: str | None, reference: str | None, send: str | None,
    allow_feedback: bool, record: Path | None, seconds: float | None, sample_rate: int | None,
    mic_delay_ms: float | None, as_json: bool, **given: Any,
) -> None:  # fmt: skip
    """Cancel the echo on a live microphone."""
    from ..session.wiring import LiveSpec
    from ..session.worker import Worker

    if play and reference:
        raise Refusal("--play and --reference both name the far end; give one of them")
    spec = LiveSpec(mic, output, play or "speech", reference, send, allow_feedback, sample_rate, mic_delay_ms)
    worker = Worker("host", "live", spec, Controls((flags.canceller_options(given),), record=record), seconds, False)
    display, ended, stopping = _Display(), None, False
    with contextlib.closing(worker):
        while not ended:
            try:
                for message in worker.receive():
                    display.show(message)
                    ended = message if isinstance(message, Ended) else None
                time.sleep(0 if ended else POLL_S)
            except KeyboardInterrupt:
                if stopping:
                    raise
                stopping = True
                worker.send(Stop())
    if sys.stderr.isatty() and ended.result:
        click.echo(err=True)
    if result := ended.result:
        if as_json:
            print_json(result | {"warnings": display.warnings + result["warnings"], "failure": ended.failure})
        else:
            text = "{seconds:.1f} s, ERLE {erle_db:.1f} dB, delay {delay_ms:.1f} ms, {dropouts} dropouts".format(
                **result
            )
            click.echo(text + "".join(f", recorded in {take}" for take in result["recordings"]))
    if ended.failure:
        raise Refusal(ended.failure)
