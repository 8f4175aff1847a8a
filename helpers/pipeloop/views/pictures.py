"""A result's two figures as PNG. They avoid pyplot, so any thread may draw them."""

import base64
import io

from matplotlib.figure import Figure

from pipeloop.results.result import Result
from pipeloop.views.maps import map_size_inches
from pipeloop.views.pressures import plot_pressures
from pipeloop.views.result_map import plot_result


def map_png(result: Result, dpi: int, size_inches: tuple[float, float] | None = None) -> bytes:
    figure = Figure(size_inches or map_size_inches(result.case), layout="constrained")
    plot_result(result, figure.add_subplot(), title="")
    return _png(figure, dpi)


def pressures_png(result: Result, dpi: int, size_inches: tuple[float, float] = (7.5, 3.8)) -> bytes:
    figure = Figure(size_inches, layout="constrained")
    plot_pressures(result, figure.add_subplot())
    return _png(figure, dpi)


def image_html(png: bytes, description: str, width: str = "100%") -> str:
    data = base64.b64encode(png).decode("ascii")
    return f'<img alt="{description}" style="width:{width}" src="data:image/png;base64,{data}">'


def _png(figure: Figure, dpi: int) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, facecolor="white")
    return buffer.getvalue()
