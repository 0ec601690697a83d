"""Where the demo speech and the icon are."""

from pathlib import Path


def asset(name: str) -> Path:
    """A wheel carries the assets inside the package; a checkout has them beside it."""
    package = Path(__file__).parent
    inside = package / "assets" / name
    return inside if inside.exists() else package.parent / "assets" / name
