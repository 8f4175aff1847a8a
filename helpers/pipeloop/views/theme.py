"""One look for every figure, in the colour-blind-safe palette of Okabe and Ito."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pipeloop.network import arguments

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
YELLOW = "#F0E442"
INK = "#22272E"
GREY = "#8B949E"
PALE = "#E3E7EB"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK, YELLOW)
SYMBOLS = {"pump": GREEN, "valve": YELLOW, "regulator": PURPLE, "resistor": "white"}


def symbol_of(kind: str) -> str | None:
    """Which of the symbols stands for a kind of element on a map."""
    if kind in SYMBOLS or kind == "short_pipe":
        return kind if kind in SYMBOLS else None
    return "pump" if kind == "compressor" else "regulator"


def theme() -> dict[Any, Any]:
    """Matplotlib's settings for the theme."""
    from cycler import cycler

    return {
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.axisbelow": True,
        "axes.edgecolor": GREY,
        "axes.grid": True,
        "axes.labelcolor": INK,
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 11,
        "axes.titleweight": "bold",
        "figure.constrained_layout.use": True,
        "figure.dpi": 100,
        "figure.facecolor": "white",
        "figure.figsize": (7.5, 4.2),
        "font.size": 10,
        "grid.color": PALE,
        "grid.linewidth": 0.7,
        "image.cmap": "viridis",
        "legend.fontsize": 9,
        "legend.frameon": False,
        "lines.linewidth": 1.8,
        "text.color": INK,
        "xtick.color": GREY,
        "xtick.labelcolor": INK,
        "ytick.color": GREY,
        "ytick.labelcolor": INK,
    }


def use_theme() -> None:
    """Give all later figures the theme."""
    import matplotlib.pyplot as plt

    plt.switch_backend(plt.get_backend())  # a notebook's backend sets its own defaults on loading
    plt.rcParams.update(theme())


def axes_or_new(ax: Axes | None, size_inches: tuple[float, float] = (7.5, 4.2)) -> Axes:
    from matplotlib.axes import Axes

    if ax is not None:
        return arguments.instance("ax", ax, Axes)
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size_inches, layout="constrained")[1]


def literal(text: str) -> str:
    """Text that Matplotlib will not read as a formula."""
    return str(text).replace("$", r"\$")
