"""Figures as PNG. They avoid pyplot, so any thread may draw them."""

import base64
import io
from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeloop.network.case import Case
from pipeloop.results.result import Result
from pipeloop.views.maps import map_size_inches, plot_network
from pipeloop.views.result_map import plot_result

Inches = tuple[float, float]


def png(draw: Callable[[Axes], object], dpi: int, size_inches: Inches = (7.5, 3.8)) -> bytes:
    figure = Figure(size_inches, layout="constrained")
    draw(figure.add_subplot())
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, facecolor="white")
    return buffer.getvalue()


def map_png(subject: Case | Result, dpi: int, size_inches: Inches | None = None) -> bytes:
    if isinstance(subject, Case):
        return png(lambda ax: plot_network(subject, ax), dpi, map_size_inches(subject))
    size_inches = size_inches or map_size_inches(subject.case)
    return png(lambda ax: plot_result(subject, ax, title=""), dpi, size_inches)


def image_html(picture: bytes, description: str, width: str = "100%") -> str:
    data = base64.b64encode(picture).decode("ascii")
    return f'<img alt="{description}" style="width:{width}" src="data:image/png;base64,{data}">'
