"""A map of what it costs to lay a pipe, and its reader."""

import re
from dataclasses import dataclass
from math import isfinite, isqrt
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeloop.formats import files
from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError

Array = NDArray[Any]

MAX_CELLS = 4_000_000
SYNTHETIC = "synthetic"
_HEADER_KEYS = (
    *("ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter"),
    *("cellsize", "dx", "dy", "nodata_value"),
)
_USUAL_NO_DATA = -9999.0  # the format's default


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Raster:
    """Factors on a pipe's price per km, with the first row at the top, in the case's coordinates.

    A cell that is NaN, infinite or masked is forbidden. `extent` is (left, right, bottom, top),
    as for Matplotlib's `imshow`.
    """

    factors: Array
    extent: tuple[float, float, float, float]
    name: str

    def __init__(
        self, factors: ArrayLike, extent: tuple[float, float, float, float], name: str = "raster"
    ) -> None:
        try:
            values: Array = np.ma.array(factors, dtype=float, copy=True).filled(np.nan)
            left, right, bottom, top = map(float, extent)
        except (TypeError, ValueError):
            cure = "Give rows of numbers of one length, and (left, right, bottom, top)."
            raise InputError(f"{name}: is not a grid with an extent. {cure}") from None
        if values.ndim != 2 or not 0 < values.size <= MAX_CELLS:
            raise InputError(f"{name}: needs rows and columns, with 1 to {MAX_CELLS:,} cells.")
        if not (left < right and bottom < top and isfinite(right - left + top - bottom)):
            raise InputError(f"{name}: its extent must be finite, left < right and bottom < top.")
        for row, column in np.argwhere(values <= 0)[:1]:
            raise InputError(
                f"{name}, grid row {row + 1}, column {column + 1}: the factor is "
                f"{values[row, column]:g}, but must be above 0. Mark a forbidden cell as no data."
            )
        values[~np.isfinite(values)] = np.nan
        values.flags.writeable = False
        object.__setattr__(self, "factors", values)
        object.__setattr__(self, "extent", (left, right, bottom, top))
        object.__setattr__(self, "name", name)

    @property
    def cell_size(self) -> tuple[float, float]:
        (left, right, bottom, top), (rows, columns) = self.extent, self.factors.shape
        return (right - left) / columns, (top - bottom) / rows

    def cell_at(self, x: float, y: float) -> tuple[int, int] | None:
        """The row and column under a point, or None outside the raster."""
        (left, right, bottom, top), (rows, columns) = self.extent, self.factors.shape
        if not (left <= x <= right and bottom <= y <= top):
            return None
        width, height = self.cell_size
        return min(int((top - y) / height), rows - 1), min(int((x - left) / width), columns - 1)

    def centre(self, row: int, column: int) -> tuple[float, float]:
        width, height = self.cell_size
        return self.extent[0] + (column + 0.5) * width, self.extent[3] - (row + 0.5) * height

    def __repr__(self) -> str:
        return "<Raster {}: {} rows, {} columns>".format(self.name, *self.factors.shape)


def synthetic_raster(case: Case, cells: int = 120) -> Raster:
    """A made-up landscape under any case: two ranges of hills, a river and a forbidden reserve."""
    arguments.instance("case", case, Case)
    cells = arguments.whole("cells", cells, at_least=1, at_most=isqrt(MAX_CELLS))
    points = np.array([(n.x, n.y) for n in case.nodes if n.x is not None and n.y is not None])
    if len(points) < len(case.nodes):
        raise InputError(f"A raster needs x and y for every node of {case.name}. Add them.")
    margin = 0.08 * np.ptp(points, axis=0).max() or 1.0
    (left, bottom), (right, top) = points.min(axis=0) - margin, points.max(axis=0) + margin
    east, north = np.meshgrid(np.linspace(0, 1, cells), np.linspace(1, 0, cells))

    def bump(x: float, y: float, radius: float) -> Array:
        return np.exp(-((east - x) ** 2 + (north - y) ** 2) / radius**2)

    river = np.exp(-(((north - 0.2 - 0.5 * east - 0.05 * np.sin(11 * east)) / 0.015) ** 2))
    factors = 1 + 1.2 * bump(0.8, 0.3, 0.16) + 0.7 * bump(0.25, 0.7, 0.1) + 2 * river
    extent, name = (left, right, bottom, top), "synthetic raster (made up; not a real landscape)"
    reserve = bump(0.57, 0.68, 0.075) > np.exp(-1)
    unreserved = Raster(factors, extent, name)
    for x, y in points:
        reserve[unreserved.cell_at(x, y)] = False
    return Raster(np.where(reserve, np.nan, factors), extent, name)


def read_raster(path: str | PathLike[str]) -> Raster:
    """An ESRI ASCII grid, in which the cells without data are forbidden."""
    file = arguments.path("path", path)
    return parse_raster(file.name, files.read_text(file))


def parse_raster(name: str, text: str) -> Raster:
    lines = [(n, line) for n, line in enumerate(text.strip("\x1a").splitlines(), 1) if line.strip()]
    header = _read_header(name, lines)
    rows, columns = int(header["nrows"]), int(header["ncols"])
    cells: list[Array] = []
    count = 0
    for number, line in lines[len(header) :]:
        words = line.split(maxsplit=rows * columns)
        count += len(words)
        if count > rows * columns:
            raise InputError(
                f"{name}, line {number}: there are more than nrows × ncols = {rows * columns} "
                "cells. Correct the header."
            )
        cells.append(np.array([_number(name, number, word) for word in words]))
    if count < rows * columns:
        raise InputError(
            f"{name}: has {count} cells, but nrows × ncols is {rows * columns}. "
            "The file may be cut short."
        )
    factors = np.concatenate(cells).reshape(rows, columns)
    factors[factors == header.get("nodata_value", _USUAL_NO_DATA)] = np.nan
    width, height = (header.get(key, header.get("cellsize", 0.0)) for key in ("dx", "dy"))
    left = header["xllcorner"] if "xllcorner" in header else header["xllcenter"] - width / 2
    bottom = header["yllcorner"] if "yllcorner" in header else header["yllcenter"] - height / 2
    return Raster(factors, (left, left + columns * width, bottom, bottom + rows * height), name)


def _read_header(name: str, lines: list[tuple[int, str]]) -> dict[str, float]:
    header: dict[str, float] = {}
    for number, line in lines:
        key, *values = line.lower().split(maxsplit=2)
        if not key[0].isalpha() or key in ("nan", "inf"):
            break
        if key not in _HEADER_KEYS or key in header or len(values) != 1:
            raise InputError(
                f'{name}, line {number}: "{line.strip()[:40]}" is not a header line of an ESRI '
                f"ASCII grid. Give each of these once, with one value: {', '.join(_HEADER_KEYS)}."
            )
        header[key] = value = _number(name, number, values[0])
        is_count = key in ("ncols", "nrows")
        if is_count and not (value >= 1 and value.is_integer()):
            raise InputError(f"{name}, line {number}: {key} must be a whole number above 0.")
        if key in ("cellsize", "dx", "dy") and not value > 0:
            raise InputError(f"{name}, line {number}: {key} must be above 0.")
    needs = ("ncols", "nrows", "xllcorner xllcenter", "yllcorner yllcenter", "cellsize dx")
    alternatives = [need.split() for need in (*needs, "cellsize dy")]
    if missing := dict.fromkeys(keys[0] for keys in alternatives if not header.keys() & keys):
        raise InputError(
            f"{name}: its header lacks {', '.join(missing)}. Export it as an ESRI ASCII grid."
        )
    if header["nrows"] * header["ncols"] > MAX_CELLS:
        raise InputError(
            f"{name}: has more than the limit of {MAX_CELLS:,} cells. Use larger ones."
        )
    return header


def _number(name: str, line: int, word: str) -> float:
    # ArcGIS writes decimal commas in some countries, and never separates thousands.
    try:
        if "_" not in word:
            return float(re.sub(r"^([-+]?\d+),(\d)", r"\1.\2", word) if "," in word else word)
    except ValueError:
        pass
    raise InputError(
        f'{name}, line {line}: "{word[:40]}" is not a number. Separate the cells by spaces.'
    )
