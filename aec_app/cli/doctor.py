"""`aec-app doctor`."""

import click

from ..errors import Refusal
from ..workers.messages import LiveSpec
from . import flags
from .console import print_json
from .running import wait_for


@click.command("doctor")
@click.option("--input", "mic", metavar="DEV", help="The microphone, by part of its name.")
@click.option("--output", metavar="DEV", help="The loudspeaker.")
@flags.json_flag
def command(mic: str | None, output: str | None, as_json: bool) -> None:
    """Check the installation, play sweeps, and say what to change."""
    ended = wait_for("jobs.doctor", "check", LiveSpec(mic, output))
    if ended.result and as_json:
        print_json(ended.result.as_json() | {"failure": ended.failure})
    elif ended.result:
        click.echo(ended.result.text())
    if ended.failure:
        raise Refusal(ended.failure)
