"""Makes the icons for Windows and macOS from assets/icon.svg."""

from pathlib import Path

from PIL import Image
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

SOURCE, SIZE = Path(__file__).parents[1] / "assets" / "icon.svg", 1024

if __name__ == "__main__":
    (image := QImage(SIZE, SIZE, QImage.Format.Format_RGBA8888)).fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(SOURCE)).render(painter)
    for suffix in (".ico", ".icns"):
        Image.frombytes("RGBA", (SIZE, SIZE), bytes(image.constBits())).save(SOURCE.with_suffix(suffix))
