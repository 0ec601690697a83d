"""Light and dark colours, and the sizes for a desk and for a projector."""

from dataclasses import dataclass

from PySide6.QtGui import QColor, QPalette

from ..reports.scales import COLOURS


@dataclass(frozen=True)
class Theme:
    window: str
    plot: str
    text: str
    faint: str
    lanes: tuple[str, ...]

    def palette(self) -> QPalette:
        palette, role = QPalette(QColor(self.window), QColor(self.window)), QPalette.ColorRole
        for colour, roles in (
            (self.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
            (self.plot, (role.Base, role.ToolTipBase)),
            (self.faint, (role.PlaceholderText,)),
            (COLOURS[0], (role.Highlight, role.Accent)),
            ("#ffffff", (role.HighlightedText,)),
        ):
            for each in roles:
                palette.setColor(each, QColor(colour))
        for each in (role.WindowText, role.Text, role.ButtonText):
            palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(self.faint))
        return palette


LIGHT = Theme("#f1f3f5", "#ffffff", "#1b1f24", "#868e96", COLOURS[:4])
DARK = Theme("#262b33", "#14171c", "#e8ebef", "#7d8590", (COLOURS[5], COLOURS[4], "#2fc49b", COLOURS[3]))


@dataclass(frozen=True)
class Look:
    theme: Theme
    font_px: int
    line_px: int

    @classmethod
    def choose(cls, dark: bool, presenting: bool, window_height: int) -> "Look":
        theme = DARK if dark else LIGHT
        return cls(theme, window_height // 44, max(window_height // 240, 3)) if presenting else cls(theme, 12, 2)
