"""`aec-app launcher`."""

import click

from .. import launcher


@click.command("launcher")
@click.argument("action", type=click.Choice(["add", "remove"]))
def command(action: str) -> None:
    """Add aec-app to the system's menu of programs, or remove it."""
    if action == "add":
        click.echo(f"Added {launcher.add()}")
    else:
        removed = launcher.remove()
        click.echo(f"Removed {removed}" if removed else "There was no launcher.")
