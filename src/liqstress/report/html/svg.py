"""A matplotlib figure as inline SVG that needs no inline styles, which the page's security policy forbids."""

import hashlib
import io
import re
import warnings
from collections.abc import Sequence

from lxml import etree
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from liqstress.report.html.blocks import Drawing

_SVG, _LINK = "{http://www.w3.org/2000/svg}", "{http://www.w3.org/1999/xlink}href"
_RASTER_DPI, _HOVER = 170, "hover "


def label(text: object, most: int = 30) -> str:
    """One line that fits a chart, without the characters that XML cannot hold."""
    line = "".join(char if char.isprintable() else " " for char in str(text))
    # Names often differ only at the end.
    return line if len(line) <= most else f"{line[: most - 11]}…{line[-10:]}"


def hover(axes: Axes, across: Sequence[float], up: Sequence[float], text: str) -> None:
    """Shows the text while the pointer is in that box."""
    (left, right), (low, high) = across, up
    if left != right and low != high:
        box = Rectangle((left, low), right - left, high - low, color="white", alpha=0, linewidth=0, zorder=9)
        axes.add_artist(box).set(gid=_HOVER + label(text, 300), in_layout=False)


def drawing(figure: Figure, anchor: str) -> Drawing:
    """`anchor` keeps this figure's ids apart from those of the others on the page."""
    file = io.BytesIO()
    with warnings.catch_warnings():
        # The browser draws the text, in its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(file, format="svg", dpi=_RASTER_DPI, transparent=True)
    root = etree.fromstring(file.getvalue(), etree.XMLParser(remove_comments=True, remove_blank_text=True))
    etree.strip_elements(root, f"{_SVG}metadata", f"{_SVG}style")
    del root.attrib["width"], root.attrib["height"]
    classes: dict[str, str] = {}
    for element in list(root.iter()):
        attributes = element.attrib
        if attributes.get("id", "").startswith(_HOVER):
            etree.SubElement(element, f"{_SVG}title").text = attributes["id"].removeprefix(_HOVER)
        if style := attributes.pop("style", None):
            if style not in classes:
                classes[style] = "s" + hashlib.sha256(style.encode()).hexdigest()[:8]
            attributes["class"] = classes[style]
        if (name := attributes.pop("id", None)) and element.tag != f"{_SVG}g":
            attributes["id"] = f"{anchor}-{name}"
        for reference in (_LINK, "clip-path"):
            if reference in attributes:
                attributes[reference] = attributes[reference].replace("#", f"#{anchor}-")
        if "d" in attributes:
            attributes["d"] = re.sub(r"(\.\d\d)\d+", r"\1", " ".join(attributes["d"].split()))
    css = frozenset(f".{name}{{{style}}}" for style, name in classes.items())
    return Drawing(etree.tostring(root, encoding="unicode"), css)
