"""`aec-app live`: real devices."""

from pathlib import Path
from typing import Any

import click

from ..errors import Refusal
from ..workers.messages import Controls, LiveSpec
from ..workers.worker import Worker
from . import flags
from .running import follow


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
    if play and reference:
        raise Refusal("--play and --reference both name the far end; give one of them")
    spec = LiveSpec(mic, output, play or "speech", reference, send, allow_feedback, sample_rate, mic_delay_ms)
    worker = Worker(
        "session.host", "live", spec, Controls((flags.canceller_options(given),), record=record), seconds, False
    )
    follow(worker, as_json)
