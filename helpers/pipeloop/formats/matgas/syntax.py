"""The part of MATLAB's syntax that matgas files use: named values, and tables."""

import math
import re
from dataclasses import dataclass, field

from pipeloop.formats import files, numbers
from pipeloop.network.errors import InputError

INFINITE_FROM = 1e30  # files write 1e100 for "no limit"
TRUTH = {"true": "1", "false": "0"}
TOKEN = re.compile(r"""'(?:[^']|'')*'|"[^"]*"|%.*|[\[\]{};=]|[^\s,\[\]{};=%]+""")


@dataclass
class Row:
    """A table's row, or the file's named values."""

    place: str
    cells: dict[str, str] = field(default_factory=dict)

    def text(self, name: str) -> str:
        if name not in self.cells:
            raise InputError(f'{self.place}: "{name}" is missing. Add it.')
        return self.cells[name]

    def number(self, name: str, default: float | None = None) -> float:
        if default is not None and name not in self.cells:
            return default
        text = self.text(name)
        value = numbers.plain(TRUTH.get(text, text), f"{self.place}: {name}")
        return math.copysign(math.inf, value) if abs(value) >= INFINITE_FROM else value

    def choice(self, name: str, allowed: tuple[int, ...], default: int) -> int:
        value = self.number(name, default)
        if value not in allowed:
            words = " or ".join(map(str, allowed))
            raise InputError(f"{self.place}: {name} is {value:g}. Write {words}.")
        return int(value)


@dataclass
class Table:
    comments: list[str]  # those above it, one of which may name its columns
    lines: list[tuple[int, list[str]]] = field(default_factory=list)


@dataclass
class Document:
    values: Row
    tables: dict[str, Table]
    is_unfinished: bool = False  # it opens a function that it does not end
    skipped: list[str] = field(default_factory=list)  # the variables that are not part of mgc


def parse(text: str, file: str) -> Document:
    document = Document(Row(file), {})
    comments: list[str] = []
    table: Table | None = None
    name = ""
    for number, line in enumerate(files.lines(text), start=1):
        tokens = TOKEN.findall(line)
        comment = tokens.pop() if tokens and tokens[-1].startswith("%") else ""
        if table is None and not tokens:
            comments.append(comment)
            continue
        if table is None:
            if tokens[0] in ("function", "end"):
                document.is_unfinished = tokens[0] == "function"
                continue
            if tokens[1:2] == ["="] and not tokens[0].startswith("mgc.") and _is_value(tokens[2:]):
                document.skipped.append(tokens[0])
                continue
            name = _assigned_name(tokens, document, f"{file}, line {number}")
            if tokens[2] in ("[", "{"):
                table = document.tables[name] = Table(comments)
                tokens = tokens[3:]
            else:
                document.values.cells[name] = " ".join(_cells(tokens[2:]))
            comments = []
        if table is not None and _add_rows(table, tokens, number, file):
            table = None
    if table is not None:
        raise InputError(f"{file} is cut short: the table mgc.{name} never ends with ];")
    return document


def _is_value(tokens: list[str]) -> bool:
    return len(_cells(tokens)) == 1 and tokens[0] not in ("[", "{")


def _assigned_name(tokens: list[str], document: Document, place: str) -> str:
    if len(tokens) < 3 or not tokens[0].startswith("mgc.") or tokens[1] != "=":
        raise InputError(
            f'{place}: "{" ".join(tokens)[:40]}" is not matgas, where a line reads '
            "mgc.name = value. Is the file cut short, or of another format?"
        )
    name = tokens[0].removeprefix("mgc.")
    if name in document.tables or name in document.values.cells:
        raise InputError(f"{place}: mgc.{name} is set a second time. Keep one.")
    return name


def _cells(tokens: list[str]) -> list[str]:
    return [token.strip("'\"") for token in tokens if token != ";"]


def _add_rows(table: Table, tokens: list[str], number: int, file: str) -> bool:
    """Add a line's rows to the table, and tell whether the line ends it."""
    row: list[str] = []
    for token in [*tokens, ";"]:
        if token == "=":
            raise InputError(f"{file}, line {number}: the table above must first end with ];")
        if token not in (";", "]", "}"):
            row.append(token)
        elif row:
            table.lines.append((number, _cells(row)))
            row = []
        if token in ("]", "}"):
            return True
    return False
