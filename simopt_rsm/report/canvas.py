"""Matplotlib, and the look that all plots share. Without it, the import says what to install."""

import contextlib
import functools
import math
import textwrap
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.errors import ProblemError
from simopt_rsm.report.blocks import printable

try:
    from matplotlib import colormaps, colors, font_manager, ticker
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis, XAxis
    from matplotlib.text import Text
except ImportError as missing:
    raise ProblemError(
        "Plots need Matplotlib, which can't be imported. Install it with: pip install matplotlib "
        '(or install this library with its extra, as in pip install "simopt-rsm[plot]", with the '
        "path or address that you installed from)."
    ) from missing

BLUE, RED, INK, GREY = "#1f62a8", "#b3362b", "#1c2430", "#7b8696"
ANSWER: dict[str, Any] = {
    "marker": "*",
    "markersize": 14,
    "markerfacecolor": "#f5b83d",
    "markeredgecolor": INK,
    "markeredgewidth": 0.8,
    "linestyle": "none",
    "zorder": 6,
    "clip_on": False,
}
NO_DATA: dict[str, Any] = {"facecolor": "#eceef1", "linewidth": 0}
MISSED: dict[str, Any] = {
    "facecolor": "none",
    "edgecolor": "#d9928b",
    "hatch": "///",
    "linewidth": 0,
}
SIZE, PANEL_SIZE, STRIP_SIZE = (5.6, 4.2), (4.4, 3.2), (5.6, 2.4)


def new_axes(count: int, stacked: bool) -> list[Axes]:
    """Axes on a new pyplot figure, so that a notebook or `plt.show()` displays them."""
    from matplotlib import pyplot

    columns = 1 if stacked else min(count, 2 if count == 4 else 3)
    rows = math.ceil(count / columns)
    width, height = STRIP_SIZE if stacked else PANEL_SIZE
    size = SIZE if count == 1 else (columns * width, rows * height)
    figure = pyplot.figure(figsize=size, layout="constrained")
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def given_axes(
    ax: Axes | Iterable[Axes] | None, count: int = 1, stacked: bool = False
) -> list[Axes]:
    if ax is None:
        return new_axes(count, stacked)
    axes = list(np.ravel(np.array(list(ax) if isinstance(ax, Iterable) else [ax], object)))
    if len(axes) < count or not all(isinstance(each, Axes) for each in axes):
        raise ProblemError(
            f"ax must hold {count} of Matplotlib's axes, one for each plot, but got {ax!r}. "
            "Make them with plt.subplots, or leave ax out."
        )
    return axes[:count]


def label(text: str, width: int = 36, lines: int = 2) -> str:
    """A user's name for Matplotlib: wrapped, cut short, and never read as mathematics."""
    wide = sum(unicodedata.east_asian_width(each) in "WF" for each in text)
    width = width * len(text) // (len(text) + wide) if wide else width
    wrapped = textwrap.wrap(printable(text), width, break_on_hyphens=False)
    if len(wrapped) > lines:
        wrapped[lines - 1 :] = [f"{wrapped[lines - 1][: width - 3]}..."]
    return "\n".join(wrapped).replace("$", r"\$")


def dress(ax: Axes, x: str, y: str) -> None:
    ax.set_xlabel(label(x))
    ax.set_ylabel(label(y, 30))
    ax.spines[["top", "right"]].set_visible(False)
    find_fonts(ax)


def find_fonts(ax: Axes) -> None:
    """Add an installed font for each text that its own can't draw, such as a Chinese name."""
    for text in ax.findobj(Text):
        if not text.get_text().isascii():
            own = font_manager.findfont(text.get_fontproperties())
            if family := _family_for(_lacking(own, text.get_text())):
                text.set_fontfamily([*dict.fromkeys([*text.get_fontfamily(), family])])


def _lacking(font_file: str, text: str) -> str:
    font = font_manager.get_font(font_file)
    return "".join(c for c in text if not (c.isspace() or font.get_char_index(ord(c))))


@functools.lru_cache(maxsize=256)
def _family_for(characters: str) -> str | None:
    fonts = font_manager.fontManager.ttflist if characters else []
    for font in sorted(fonts, key=lambda each: ("Sans" not in each.name, each.name)):
        # A font may have been removed, and Last Resort is the one that draws the boxes.
        with contextlib.suppress(OSError, RuntimeError):
            if "Last" not in font.name and not _lacking(font.fname, characters):
                return font.name
    return None


def set_ticks(axis: Axis, *, whole: bool = False) -> None:
    """Few enough not to collide, and in full, since an offset in the corner is easily missed."""
    most = 5 if isinstance(axis, XAxis) else 7
    axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole))
    formatter = ticker.ScalarFormatter(useOffset=False)
    formatter.set_powerlimits((-6, 8))
    axis.set_major_formatter(formatter)


def round_values(low: float, high: float) -> Floats:
    return np.asarray(ticker.MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(low, high))


def shades(*, reverse: bool) -> colors.Colormap:
    """Blues that are light enough to draw on, and never as pale as the grey of no data."""
    return colors.ListedColormap(
        colormaps["Blues"](np.linspace(0.15, 0.75, 64)[:: -1 if reverse else 1])
    )


def add_legend(ax: Axes, columns: int = 3) -> None:
    """Above the axes, where it hides nothing. Each label stands once."""
    handles, labels = ax.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        ax.legend(
            entries.values(),
            entries.keys(),
            loc="lower left",
            bbox_to_anchor=(0, 1.06),
            borderaxespad=0,
            borderpad=0,
            ncols=columns,
            frameon=False,
            fontsize="small",
            columnspacing=1.2,
            handlelength=1.6,
            handletextpad=0.5,
        )
        find_fonts(ax)
