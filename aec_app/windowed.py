"""`aec-app-gui`: the window, started from the desktop, where there may be no console to write to."""

import os
import sys
from pathlib import Path

from . import cli


def main() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    sys.argv.insert(1, "gui")
    cli.main()


if __name__ == "__main__":
    main()
