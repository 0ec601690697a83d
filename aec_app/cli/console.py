"""What the commands print. Results go to standard output, and everything else to standard error."""

import json
import sys
from typing import Any

import click

JSON_VERSION = 1


def say(text: str) -> None:
    """One line, whatever a file's name holds."""
    line = "".join(character if character.isprintable() else " " for character in text)
    click.echo("\r\x1b[K" * sys.stderr.isatty() + f"aec-app: {line}", err=True)


def warn(text: str) -> None:
    say(f"warning: {text}")


def print_json(result: dict[str, Any], to_stderr: bool = False) -> None:
    click.echo(json.dumps({"format_version": JSON_VERSION} | result), err=to_stderr)


def progress_bar(total: float | None, unit: str, description: str = "") -> Any:
    """With the time left; shown on a terminal only."""
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {n:.0f}/{total:.0f} {unit}, {remaining} left" if total else None
    return tqdm(desc=description, total=total, unit=unit, bar_format=layout, disable=None, leave=False)


def announce_compiling() -> None:
    from filters.kernels.jit import on_compile

    from ..workers.worker import COMPILING

    bar = None

    def show(done: int, count: int) -> None:
        nonlocal bar
        if bar is None:
            say(COMPILING)
        if bar is None or done < bar.n or count != bar.total:
            bar = progress_bar(count, "kernels")
        bar.update(done - bar.n)
        if done == count:
            bar.close()

    on_compile(show)
