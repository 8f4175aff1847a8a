"""The user's own .inp with a design laid: changed pipes' lines differ, and new ones are added."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

from pipeloop.formats.epanet.layout import Layout, Names
from pipeloop.formats.epanet.origin import Origin
from pipeloop.formats.epanet.parts import roughness_unit
from pipeloop.formats.epanet.source import Row, Source, with_words
from pipeloop.network.design import Design
from pipeloop.network.elements import PLACEHOLDER_MM, Pipe
from pipeloop.network.fluids import Water
from pipeloop.network.problem import Problem

TAG = "pipeloop"


def with_design(origin: Origin, problem: Problem, design: Design) -> Source:
    return _Editor(origin, problem, design).edited()


class _Editor:
    def __init__(self, origin: Origin, problem: Problem, design: Design) -> None:
        self.source, self.case, self.design = origin.source, problem.case, design
        self.units, self.closed = origin.units, origin.closed_at_start
        ids = self.case.node_by_id, self.case.arc_by_id
        names = (Names(own, self.source.id_encoding, respell=False) for own in ids)
        self.layout = Layout(problem, design, *names)
        self.changed: dict[int, str] = {}
        self.after: dict[int, list[str]] = defaultdict(list)
        self.appended: dict[str, list[str]] = defaultdict(list)  # by section

    def edited(self) -> Source:
        for row in self.source.section("PIPES"):
            pipe = self.case.arc_by_id.get(row.word(0))
            if isinstance(pipe, Pipe) and pipe.id in self.design.pipes:
                self._lay(replace(pipe, closed=pipe.id in self.closed), row)
        for joint in self.layout.joints:
            self.appended["JUNCTIONS"].append(_line(joint.id, joint.height_m / self.units.m, 0))
            self.appended["TAGS"].append(_line("NODE", joint.id, TAG))
            if joint.x is not None:
                self.appended["COORDINATES"].append(_line(joint.id, joint.x, joint.y))
        if self.case.scale != 1:
            self._scale_demands()
        self._append()
        return self.source.edited(self.changed, self.after)

    def _lay(self, pipe: Pipe, row: Row) -> None:
        own, *others = self.layout.parts(pipe)
        old, new = self._words(pipe), self._words(own)
        words = {n: word for n, word in enumerate(new) if word != old[n]}
        if words:
            given = len(row.words)
            if given == 7 and row.word(6)[0].isalpha():  # a status may stand without a minor loss
                words = {min(position, 6): word for position, word in words.items()}
            else:
                words |= {n: new[n] for n in range(given, max(words))}
            self.changed[row.line] = with_words(self.source.lines[row.line], words)
        for part in others:
            self.after[row.line].append(_line(*self._words(part)))
            self.appended["TAGS"].append(_line("LINK", part.id, TAG))
            if (part.from_node, part.to_node) == (pipe.from_node, pipe.to_node):
                vertices = self._vertices.get(pipe.id, ())
                self.appended["VERTICES"] += [_line(part.id, *v.words[1:]) for v in vertices]
            for action, copy in self._actions.get(pipe.id, ()):
                self.after[action.line].append(_line(*(word or part.id for word in copy)))

    def _words(self, pipe: Pipe) -> list[str]:
        assert isinstance(self.case.fluid, Water) and pipe.roughness is not None
        is_real = pipe.diameter_mm != PLACEHOLDER_MM
        numbers = (
            1e3 * pipe.length_km / self.units.m,
            pipe.diameter_mm / self.units.mm if is_real else PLACEHOLDER_MM,
            pipe.roughness / roughness_unit(self.case.fluid, self.units),
            pipe.minor_loss,
        )
        status = "Closed" if pipe.closed else "CV" if pipe.check_valve else "Open"
        ids = (f'"{id}"' if " " in id else id for id in (pipe.id, pipe.from_node, pipe.to_node))
        return [*ids, *(f"{number:.12g}" for number in numbers), status]

    @cached_property
    def _vertices(self) -> dict[str, list[Row]]:
        found = defaultdict(list)
        for row in self.source.section("VERTICES"):
            found[row.word(0)].append(row)
        return found

    @cached_property
    def _actions(self) -> dict[str, list[tuple[Row, list[str]]]]:
        """What opens or closes each pipe, and the words for a loop, with "" for its id."""
        found = defaultdict(list)
        for row in self.source.section("CONTROLS"):
            found[row.word(1)].append((row, [row.words[0], "", *row.words[2:]]))
        is_action = False
        for row in self.source.section("RULES"):
            keyword = row.word(0).upper()
            is_action = keyword in ("THEN", "ELSE") or (is_action and keyword == "AND")
            if is_action:
                found[row.word(2)].append((row, ["AND", row.words[1], "", *row.words[3:]]))
        return found

    def _scale_demands(self) -> None:
        """Of two such lines, EPANET follows the later."""
        multiplier = 1.0
        for row in self.source.section("OPTIONS"):
            if row.word(0).upper().startswith("DEMAND") and row.word(1).upper() != "MODEL":
                multiplier = float(row.word(2) or 1)
        comment = f";{TAG}: the design is for {self.case.scale:g} times the demand"
        line = _line("Demand Multiplier", multiplier * self.case.scale, comment)
        self.appended["OPTIONS"].append(line)

    def _append(self) -> None:
        """Each section's new lines go after its last row, or into a new section at the end."""
        last_rows = {row.section: row for row in self.source.rows}
        lines, new_sections = self.source.lines, []
        for section, added in self.appended.items():
            row = last_rows.get(section)
            # EPANET must know a pipe before it reads its tag or its vertices.
            if row is None or (
                section in ("TAGS", "VERTICES") and row.line < last_rows["PIPES"].line
            ):
                new_sections += [f"[{section}]", *added, ""] if added else []
                continue
            line = row.line
            while row.is_heading and "".join(lines[line + 1 : line + 2]).startswith(";"):
                line += 1  # past the names of the columns
            self.after[line] += added
        end = last_rows["END"].line if "END" in last_rows else len(lines)
        self.after[end - 1] += new_sections


def _line(*cells: object) -> str:
    return " " + "  ".join(f"{c:.12g}" if isinstance(c, float) else str(c) for c in cells)
