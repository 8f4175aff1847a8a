"""The text of an .inp file, and what EPANET gets to see of it."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass

from pipeloop.formats import files
from pipeloop.formats.epanet import codes as en
from pipeloop.formats.epanet.toolkit import Project, opened
from pipeloop.network.errors import InputError

MAX_LINE_BYTES = 1000  # EPANET would read the rest of a longer line as a new one
MAX_WORD_BYTES = 200  # EPANET copies words into short buffers
PROSE = ("[TITLE]", "[LABELS]", "[BACKDROP]", "[TAGS]", "[REPORT]")


@dataclass(frozen=True)
class Source:
    name: str
    text: str

    def opened(self) -> AbstractContextManager[Project]:
        return opened(b"".join(self._hydraulic_lines()), self.name, "utf-8")

    def heads(self) -> dict[str, float]:
        """Each node's head in m, as EPANET finds it at time zero."""
        with self.opened() as project:
            project.call("openH")
            project.call("initH", en.NOSAVE)
            project.seconds("runH")
            error = project.number("getstatistic", en.RELATIVEERROR)
            heads = units_of(project).m * project.node_values(en.HEAD)
            project.call("closeH")
            if error > project.number("getoption", en.ACCURACY):
                raise InputError(f"EPANET does not converge on {self.name}. Check its diameters.")
            ids = (project.text("getnodeid", node) for node in project.indices(en.NODECOUNT))
            return dict(zip(ids, heads.tolist(), strict=True))

    def _hydraulic_lines(self) -> Iterator[bytes]:
        """Without comments, and without the lines that make EPANET write files."""
        section = ""
        for number, line in enumerate(files.lines(self.text), start=1):
            line = line.partition(";")[0].replace("\xa0", " ").strip()
            words = line.upper().split() or [""]
            section = words[0] if line.startswith("[") else section
            if section == "[END]":
                break
            names_a_file = section == "[OPTIONS]" and words[0].startswith(("HYDR", "MAP"))
            if section in PROSE or names_a_file:
                continue
            data = line.encode(errors="replace")
            place = f"{self.name}, line {number}"
            if len(data) > MAX_LINE_BYTES or any(len(w) > MAX_WORD_BYTES for w in data.split()):
                raise InputError(f"{place} is too long for EPANET. Is it an .inp file?")
            if line.count('"') % 2:
                raise InputError(f"{place} has a lone quotation mark. Remove it.")
            yield data + b"\n"


def units_of(project: Project) -> en.Units:
    return list(en.UNITS.values())[project.integer("getflowunits")]
