"""`aec-app call`: a microphone without echo, for any call program."""

import sys

import click

from ..workers.messages import Controls, LiveSpec
from ..workers.worker import Worker
from . import flags
from .running import follow, follow_here


@click.command("call", cls=flags.CancellerCommand)
@click.option("--input", "mic", metavar="DEV", help="The microphone. Default: follow the system's.")
@click.option("--output", metavar="DEV", help="The loudspeaker that the call plays on. Default: follow the system's.")
@click.option("--seconds", type=click.FloatRange(0, min_open=True), help="Stop after this long. Default: Ctrl-C.")
@flags.json_flag
def command(mic: str | None, output: str | None, seconds: float | None, as_json: bool, **given: object) -> None:
    """Offer call programs a microphone without echo."""
    controls = Controls((flags.canceller_options(given),))
    job = "call.job", "call", LiveSpec(mic, output), controls, seconds, False
    follow_here(as_json, *job) if sys.platform == "linux" else follow(Worker(*job), as_json)
