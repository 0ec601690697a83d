"""`aec-app devices`."""

import contextlib
import time
from dataclasses import asdict

import click

from ..errors import Refusal
from . import flags
from .console import print_json


@click.command("devices")
@flags.json_flag
def command(as_json: bool) -> None:
    """List the sound devices."""
    from ..session.worker import Worker

    with contextlib.closing(Worker("devices", "list_all")) as worker:  # there, ALSA's chatter stays unseen
        while not (messages := worker.receive()):
            time.sleep(0.02)
    if messages[0].failure:
        raise Refusal(messages[0].failure)
    devices = messages[0].result
    if as_json:
        print_json({"devices": [asdict(device) for device in devices]})
        return
    for direction in ("input", "output"):
        click.echo(f"{direction.capitalize()}s (* is the default):")
        for device in devices:
            if device.direction == direction:
                click.echo(
                    f" {'*' if device.is_default else ' '} {device.label}, {device.channels} ch, {device.rate} Hz"
                )
