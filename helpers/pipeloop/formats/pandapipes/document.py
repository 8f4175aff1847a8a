"""The layers of a pandapipes file. Each object is {"_class", "_object"}, often JSON within JSON."""

import json
import math
from dataclasses import dataclass
from typing import Any

from pipeloop.formats.files import MAX_ROWS
from pipeloop.network.errors import InputError

LARGEST = 1e15


def loads(text: str, place: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{place} is cut short or is not JSON ({error}). Save it with pandapipes.to_json, "
            "without an encryption key."
        ) from None


def class_of(value: Any) -> str:
    return str(value.get("_class", "")) if isinstance(value, dict) else ""


def unwrapped(value: Any, place: str) -> Any:
    """What an object holds, or the value itself if it is plain."""
    if not class_of(value):
        return value
    inner = value.get("_object")
    return loads(inner, place) if isinstance(inner, str) else inner


def number(value: Any, place: str) -> float:
    plain = unwrapped(value, place)
    if type(plain) not in (int, float) or not abs(plain) < LARGEST:
        raise InputError(f"{place} is {json.dumps(plain)[:40]}. It must be a finite number.")
    return float(plain)


@dataclass
class Row:
    table: str
    index: int
    cells: dict[str, Any]
    file: str

    @property
    def id(self) -> str:
        return f"{self.table}_{self.index}"

    @property
    def place(self) -> str:
        return f"{self.file}, {self.table} {self.index}"

    def has(self, column: str) -> bool:
        value = self.cells.get(column)
        return value is not None and not (isinstance(value, float) and math.isnan(value))

    def number(self, column: str, default: float | None = None) -> float:
        if self.has(column):
            return number(self.cells[column], f"{self.place}: {column}")
        if default is None:
            raise InputError(f"{self.place}: {column} is missing. Add it.")
        return default

    def flag(self, column: str) -> bool:
        """True unless the file says otherwise."""
        if self.has(column) and self.cells[column] not in (True, False):
            raise InputError(f"{self.place}: {column} must be true or false.")
        return not self.has(column) or bool(self.cells[column])

    def reference(self, column: str) -> int:
        """The index of a row of another table."""
        value = self.number(column)
        if not value.is_integer():
            raise InputError(f"{self.place}: {column} is {value:g}. It must be a whole number.")
        return int(value)

    def diameter_mm(self, default: float | None = None) -> float:
        if self.has("diameter_m") and not self.has(
            "inner_diameter_mm"
        ):  # as older versions have it
            return round(1e3 * self.number("diameter_m"), 9)
        return self.number("inner_diameter_mm", default)


class Document:
    """A network file. Its tables can be replaced, and all else is written back as it came."""

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self.outer = loads(text, file)
        self.parts = unwrapped(self.outer, file)
        if not isinstance(self.parts, dict) or "junction" not in self.parts:
            is_result = isinstance(self.parts, dict) and "status" in self.parts
            raise InputError(
                f"{file} is a result and not a network. Give it to --design."
                if is_result
                else f"{file} holds no pandapipes network. Save one with pandapipes.to_json."
            )

    @property
    def table_names(self) -> list[str]:
        return [name for name, part in self.parts.items() if "DataFrame" in class_of(part)]

    def rows(self, table: str) -> list[Row]:
        if table not in self.parts:
            return []
        frame = unwrapped(self.parts[table], f"{self.file}, table {table},")
        try:
            columns, index, data = frame["columns"], frame["index"], frame["data"]
            if len(index) > MAX_ROWS:
                raise InputError(f"{self.file}: {table} has more than {MAX_ROWS:,} rows.")
            rows = [
                Row(table, label, dict(zip(columns, cells, strict=True)), self.file)
                for label, cells in zip(index, data, strict=True)
            ]
            is_sound = len(set(index)) == len(index) and all(type(i) is int for i in index)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError):
            is_sound = False
        if not is_sound:
            raise InputError(
                f"{self.file}: the table {table} is damaged, or its index is not made of distinct "
                "whole numbers. Save the network again with pandapipes.to_json."
            )
        return rows

    def replace(self, table: str, rows: list[Row]) -> None:
        """The table keeps its columns and their types."""
        if class_of(self.parts.get(table)):
            frame = unwrapped(self.parts[table], self.file)
            frame["index"] = [row.index for row in rows]
            frame["data"] = [[row.cells.get(name) for name in frame["columns"]] for row in rows]
            self.parts[table]["_object"] = json.dumps(frame, separators=(",", ":"))

    def text(self) -> str:
        if class_of(self.outer) and isinstance(self.outer["_object"], str):
            return json.dumps(self.outer | {"_object": json.dumps(self.parts)}, indent=2)
        return json.dumps(self.outer, indent=2)
