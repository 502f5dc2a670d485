"""The look of charts. Everything is set on the chart itself, so the user's matplotlib settings are left alone."""

import io
from functools import cache
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager, get_font

# Okabe and Ito's hues, with blues that differ in lightness: all stay apart for colour-blind readers.
NAVY, BLUE, SKY, ORANGE, RED = "#12355b", "#0072b2", "#9fd0ee", "#e69f00", "#b84300"
INK, GREY, PALE = "#1b2430", "#55606e", "#e1e5ea"
_FONT, _SCREEN_DPI = "DejaVu Sans", 96


class NotebookFigure(Figure):
    """Jupyter shows a plain Figure only once pyplot has been set up. This one shows itself."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=2 * _SCREEN_DPI, facecolor="white")
        return file.getvalue(), {"width": round(self.get_figwidth() * _SCREEN_DPI)}


def new_axes() -> Axes:
    return NotebookFigure((8.5, 5.2), layout="constrained", facecolor="white").add_subplot()


def tidy(axes: Axes) -> None:
    axes.set_facecolor("white")
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(colors=GREY, labelsize=9)
    axes.grid(axis="y", color=PALE, linewidth=0.6)
    axes.set_axisbelow(True)


def money_unit(largest: float, currency: str) -> tuple[float, str]:
    """The divisor and the name of a unit that suits amounts up to `largest`."""
    for size, word in ((1e9, "billion"), (1e6, "million"), (1e3, "thousand")):
        if largest >= 2 * size:
            return size, f"{currency} {word}"
    return 1, currency


@cache
def _family_with(character: str) -> str:
    for font in sorted(fontManager.ttflist, key=lambda font: (font.name != _FONT, font.name)):
        # Matplotlib's font of last resort has a placeholder for every character.
        usable = font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
        if usable and get_font(font.fname).get_char_index(ord(character)):
            return font.name
    return _FONT


def literal(text: str) -> dict[str, Any]:
    """Text properties that show `text` as written: never as mathematics, and in any installed font that it needs."""
    families = sorted({_family_with(character) for character in text if not character.isascii()} - {_FONT})
    return {"parse_math": False, "usetex": False, "fontfamily": [_FONT, *families]}
