"""The text of an .inp file: its rows, what EPANET sees of them, and edits that keep the rest."""

import codecs
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

from pipeloop.formats import files
from pipeloop.formats.epanet import codes as en
from pipeloop.formats.epanet.toolkit import Project, opened
from pipeloop.network.errors import InputError
from pipeloop.network.kinds.pump import LIFT_M4_PER_S_KW

MAX_LINE_BYTES = 1000  # EPANET would read the rest of a longer line as a new one
MAX_WORD_BYTES = 200  # EPANET copies words into short buffers
PROSE = ("TITLE", "LABELS", "BACKDROP", "TAGS", "REPORT")
WORD = re.compile(r'"[^"]*"|[^ \t\r\n\xa0\0\ufeff\x1a]+')
LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)


class Row(NamedTuple):
    """A line that holds data, or a section's heading. Its words keep their quotation marks."""

    line: int  # counted from zero
    section: str
    words: list[str]

    @property
    def is_heading(self) -> bool:
        return self.words[0].startswith("[")

    def word(self, position: int) -> str:
        """Without quotation marks, and empty beyond the last."""
        return self.words[position].strip('"') if position < len(self.words) else ""


@dataclass(frozen=True)
class Source:
    name: str
    text: str = field(repr=False)
    encoding: str = "utf-8"

    @classmethod
    def of(cls, data: bytes, name: str, notes: list[str] | None = None) -> "Source":
        files.decode(data, name, notes)  # for its note and its error
        # A byte order mark stays in the text, so that it is written back as it was.
        encoding = files.encoding_of(data).removesuffix("-sig")
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if data.startswith(codecs.BOM_LE) else "-be"
        return cls(name, data.decode(encoding), encoding)

    @property
    def data(self) -> bytes:
        return self.text.encode(self.encoding)

    @property
    def id_encoding(self) -> str:
        """That in which EPANET sees an id, and counts its bytes."""
        return "utf-8" if self.encoding.startswith("utf") else self.encoding

    @cached_property
    def lines(self) -> list[str]:
        """With their ends."""
        return LINE.findall(self.text)

    @cached_property
    def rows(self) -> list[Row]:
        """Up to and with [END]."""
        rows, section = [], ""
        for number, line in enumerate(self.lines):
            words = WORD.findall(line.partition(";")[0])
            if words and words[0].startswith("["):
                section = words[0][1:].partition("]")[0].upper()
            if words:
                rows.append(Row(number, section, words))
            if section == "END":
                break
        return rows

    def section(self, name: str) -> list[Row]:
        return [row for row in self.rows if row.section == name and not row.is_heading]

    @cached_property
    def is_metric(self) -> bool:
        units = [r.word(1) for r in self.section("OPTIONS") if r.word(0).upper().startswith("UNIT")]
        metric = ("SI", *(name for name, unit in en.UNITS.items() if unit.m == 1))
        return bool(units) and units[-1].upper().startswith(metric)

    @property
    def old_pumps(self) -> list[Row]:
        """Those given by bare numbers, as in EPANET 1. EPANET read them up to version 2.2."""
        return [row for row in self.section("PUMPS") if NUMBER.fullmatch(row.word(3))]

    def opened(self) -> AbstractContextManager[Project]:
        return opened(self._for_epanet, self.name, self.id_encoding)

    def edited(self, changed: Mapping[int, str], after: Mapping[int, Sequence[str]]) -> "Source":
        """With some lines replaced, and new ones after some. Both are by the line's index."""
        newline = next((end[0] for end in re.finditer(r"\r\n?|\n", self.text)), "\n")
        parts = []
        for number, line in enumerate(self.lines):
            parts.append(changed.get(number, line))
            if after.get(number):
                parts += [] if line.endswith(("\r", "\n")) else [newline]
                parts += [new + newline for new in after[number]]
        return Source(self.name, "".join(parts), self.encoding)

    @cached_property
    def _for_epanet(self) -> bytes:
        """Without comments, and without the lines that make EPANET write files."""
        old_pumps = {row.line: row for row in self.old_pumps}
        lines, curves = [], []
        for row in self.rows:
            names_a_file = row.word(0).upper().startswith(("HYDR", "MAP"))
            if row.section in (*PROSE, "END") or (row.section == "OPTIONS" and names_a_file):
                continue
            words = row.words
            if row.line in old_pumps:
                words, points = self._modern_pump(row)
                curves += [f"{words[-1]} {flow!r} {head!r}".encode() for flow, head in points]
            data = " ".join(words).encode(self.id_encoding)
            place = f"{self.name}, line {row.line + 1}"
            if len(data) > MAX_LINE_BYTES or max(map(len, data.split())) > MAX_WORD_BYTES:
                raise InputError(f"{place} is too long for EPANET. Is it an .inp file?")
            if data.count(b'"') % 2:
                raise InputError(f"{place} has a lone quotation mark. Remove it.")
            lines.append(data)
        return b"\n".join([*lines, b"[CURVES]", *curves, b""])

    def _modern_pump(self, row: Row) -> tuple[list[str], list[tuple[float, float]]]:
        """The pump's words for EPANET 2.3, and the points of its new curve."""
        numbers = [float(word) for word in row.words[3:] if NUMBER.fullmatch(word)]
        with_curve = [*row.words[:3], "HEAD", f"~pump-in-line-{row.line + 1}"]
        match numbers if len(numbers) == len(row.words) - 3 else None:
            case [power]:
                power /= metric_power_factor() if self.is_metric else 1
                return [*row.words[:3], "POWER", repr(power)], []
            case [head, flow]:
                return with_curve, [(flow, head)]
            case [shutoff, head, flow, last_head, last_flow, *_]:
                return with_curve, [(0.0, shutoff), (flow, head), (last_flow, last_head)]
        raise InputError(
            f'{self.name}, line {row.line + 1}: pump "{row.word(0)}" needs a power, a head and a '
            "flow, or five numbers of a curve. Or write POWER and a number, or HEAD and a curve."
        )


@cache
def metric_power_factor() -> float:
    """The power with which our EPANET runs a pump of 1 kW. Version 2.3.5 converts it twice."""
    probe = (
        b"[JUNCTIONS]\nJ 0 0.01\n[RESERVOIRS]\nR 0\n[PUMPS]\nP R J POWER 1\n[OPTIONS]\nUnits CMS\n"
    )
    with opened(probe, "a probe", "ascii") as project, project.hydraulics():
        project.seconds("runH")
        factor = 0.01 * project.node_values(en.HEAD)[0] / LIFT_M4_PER_S_KW
    return min((1.0, 1 / en.HORSEPOWER_KW), key=lambda known: abs(known - factor))


def with_words(line: str, new: Mapping[int, str]) -> str:
    """A line with the words at some positions replaced or added. Its columns stay if they can."""
    data = re.split(r"[;\r\n]", line, maxsplit=1)[0]
    spans = [word.span() for word in WORD.finditer(data)]
    added = "".join(f"  {new[position]}" for position in sorted(new) if position >= len(spans))
    line = line[: spans[-1][1]] + added + line[spans[-1][1] :]
    for position in sorted((p for p in new if p < len(spans)), reverse=True):
        start, end = spans[position]
        rest = line[end:]
        spare = len(rest) - len(rest.lstrip(" ")) - 1  # the spaces that may go
        width = end - start + spare if spare > 0 else 0
        line = line[:start] + new[position].ljust(width) + rest[max(spare, 0) :]
    return line


def check_complete(source: Source) -> Iterator[str]:
    """EPANET reads half a file without complaint, and then takes its flows for gallons."""
    sections = [row.section for row in source.rows if row.is_heading]
    if "PIPES" not in sections:
        raise InputError(
            f"{source.name} has no [PIPES] section. Is it a complete EPANET .inp file?"
        )
    if "END" in sections:
        return
    if "OPTIONS" not in sections[:-1]:
        raise InputError(
            f"{source.name} seems cut short. If it is complete, add a last line [END]."
        )
    last = sections[-1]
    yield f"{source.name} stops in [{last}] with no [END], so that section may be incomplete."
