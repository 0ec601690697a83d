"""`aec-app devices`."""

from dataclasses import asdict

import click

from ..devices.naming import Device
from ..errors import Refusal
from . import flags
from .console import print_json
from .running import wait_for


def _line(device: Device) -> str:
    described = f": {device.description}" if device.description != device.name else ""
    mark = "*" if device.is_default else " "
    return f" {mark} {device.number:>2}  {device.label}, {device.channels} ch, {device.rate} Hz{described}"


@click.command("devices")
@flags.json_flag
def command(as_json: bool) -> None:
    """List the sound devices."""
    ended = wait_for("jobs.device_list", "list_all")
    if ended.failure:
        raise Refusal(ended.failure)
    devices = ended.result
    if as_json:
        print_json({"devices": [asdict(device) for device in devices]})
        return
    for direction in ("input", "output"):
        click.echo(f"{direction.capitalize()}s (* is the default):")
        for device in devices:
            if device.direction == direction and device.is_listed:
                click.echo(_line(device))
