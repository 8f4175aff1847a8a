"""The patterns of an .inp file: who has a demand, when the peak is, and the times of scenarios."""

import re

from pipeloop.formats.epanet import codes as en
from pipeloop.formats.epanet.toolkit import Project
from pipeloop.network.errors import InputError

MAX_PERIODS = 10_000  # searched for the peak: more than the hours of a year


class Demands:
    """Each junction's demands with their patterns, in the file's flow unit."""

    def __init__(self, project: Project) -> None:
        self.step_s = max(project.seconds("gettimeparam", en.PATTERNSTEP), 1)
        self.start_s = project.seconds("gettimeparam", en.PATTERNSTART)
        self.duration_s = project.seconds("gettimeparam", en.DURATION)
        self.patterns = {0: [1.0]} | {
            pattern: [
                project.number("getpatternvalue", pattern, period)
                for period in range(1, project.integer("getpatternlen", pattern) + 1)
            ]
            or [1.0]
            for pattern in project.indices(en.PATCOUNT)
        }
        default_pattern = int(project.number("getoption", en.DEMANDPATTERN))
        self.entries = [
            (
                project.text("getnodeid", node),
                base,
                project.integer("getdemandpattern", node, category) or default_pattern,
            )
            for node in project.indices(en.NODECOUNT)
            if project.integer("getnodetype", node) == en.JUNCTION
            for category in range(1, project.integer("getnumdemands", node) + 1)
            if (base := project.number("getbasedemand", node, category))
        ]

    @property
    def vary(self) -> bool:
        return any(len(set(self.patterns[pattern])) > 1 for _, _, pattern in self.entries)

    def junctions(self, sign: int) -> frozenset[str]:
        """Those that at some time take water (+1), or feed it in (−1)."""
        extremes = {pattern: (min(own), max(own)) for pattern, own in self.patterns.items()}
        return frozenset(
            id
            for id, base, pattern in self.entries
            if any(sign * base * factor > 0 for factor in extremes[pattern])
        )

    def peak_time_s(self) -> int:
        """When the total demand is greatest, within the run or the longest pattern."""
        totals = dict.fromkeys(self.patterns, 0.0)
        for _, base, pattern in self.entries:
            totals[pattern] += base
        periods = max(self.duration_s // self.step_s, *map(len, self.patterns.values()))
        times_s = range(0, min(periods, MAX_PERIODS) * self.step_s, self.step_s)
        return max(times_s, key=lambda t: sum(b * self._factor(p, t) for p, b in totals.items()))

    def time_s(self, scenario: str, file: str) -> int:
        if scenario == "base":
            return 0
        if scenario == "peak":
            return self.peak_time_s()
        if (time_s := seconds_of(scenario)) is not None:
            return time_s
        raise InputError(
            f'{file} has no scenario "{scenario}". Choose "base" (the start of its run), "peak", '
            '"all", or a time into the run such as "7:00".'
        )

    def _factor(self, pattern: int, time_s: int) -> float:
        factors = self.patterns[pattern]
        return factors[(time_s + self.start_s) // self.step_s % len(factors)]


def seconds_of(clock: str) -> int | None:
    match = re.fullmatch(r"([0-9]{1,5}):([0-5][0-9])(?::([0-5][0-9]))?", clock)
    return match and int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)
