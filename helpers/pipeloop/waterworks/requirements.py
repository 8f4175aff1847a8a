"""All that a design must hold for, and the scenarios in which a given design does not."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf, isfinite
from typing import NamedTuple

from pipeloop.formats.epanet.origin import as_snapshot, origin_of, vouched_for, with_snapshots
from pipeloop.formats.epanet.runs import Step, clock
from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import Design, State
from pipeloop.network.problem import Problem
from pipeloop.simulation import Simulator, simulate
from pipeloop.verify.check import state_faults
from pipeloop.waterworks.design_run import AGREEMENT_M, DesignRun
from pipeloop.waterworks.fire import Fire, with_fires
from pipeloop.waterworks.screening import doubtful_hydrants

WORST_STEPS = 5  # those of EPANET's run that our own check repeats
MAX_FIRES = 2000  # hydrants times steps; beyond it, fires are tried at the greatest demands only
RECENT_SUSPECTS = 2  # the hydrants that are tried before all others, since they failed last
MAX_SHOWN_VALUES = 3000  # steps times nodes, up to which a result lists every step


class Miss(NamedTuple):
    scenario: Scenario
    node: str  # the worst one
    short_m: float


class Requirements:
    """The case's scenarios or, for an .inp, its times; and a fire at each hydrant in each."""

    def __init__(
        self, problem: Problem, fire: Fire | None, must_stop: Callable[[], bool] = bool
    ) -> None:
        case = problem.case
        self.problem, self.fire, self.must_stop = problem, fire, must_stop
        self.origin = origin = origin_of(case)
        self.bases = [as_snapshot(case, s) if origin else s for s in case.scenarios]
        self.times_s = {s.name: origin.times_s[s.name] for s in self.bases} if origin else {}
        self.is_whole_run = bool(origin and origin.is_whole_run and origin.times_s == self.times_s)
        self.until_s = max(self.times_s.values(), default=0)
        if origin and self.is_whole_run:
            self.until_s = max(self.until_s, origin.duration_s)
        self.depends_on_design = bool(origin and origin.depends_on_design(self.until_s))
        self.fires: dict[str, tuple[str, str]] = {}  # by name: the ordinary scenario, the hydrant
        self.suspects: list[str] = []  # the hydrants that have failed, the latest first

    @property
    def needs_epanet(self) -> bool:
        return self.is_whole_run or self.depends_on_design

    def problem_with(self, scenarios: Sequence[Scenario]) -> Problem:
        case = replace(self.problem.case, scenarios=tuple(scenarios))
        if self.origin:
            case = with_snapshots(case, scenarios)
        if self.fire:
            case = with_fires(case)
        return replace(self.problem, case=vouched_for(replace(case, loops_stay_open=True)))

    def with_fire(self, base: Scenario, hydrant: str) -> Scenario:
        assert self.fire is not None
        is_alone = len(self.bases) == 1 and not self.is_whole_run
        name = f"fire at {hydrant}" if is_alone else f"fire at {hydrant}, {base.name}"
        self.fires[name] = base.name, hydrant
        return self.fire.scenario(self.problem.case, base, hydrant, name)


class Trial:
    """One design, tried on everything. `settled` are states that a method has already found."""

    def __init__(
        self, needs: Requirements, design: Design, settled: Mapping[str, State] | None = None
    ) -> None:
        self.needs, self.design = needs, design
        self.states = {} if needs.depends_on_design else dict(settled or {})
        self.closest_fire: Miss | None = None
        self.whole: DesignRun | None = None
        self.steps: dict[str, Step] = {}
        if needs.origin and needs.needs_epanet:
            arguments = needs.origin, needs.problem, design, needs.until_s, needs.must_stop
            self.whole = DesignRun(*arguments)
            if needs.is_whole_run:
                self.steps = {clock(step.time_s): step for step in self.whole.steps}
            else:
                found = {name: self.whole.run.at(time) for name, time in needs.times_s.items()}
                self.steps = {name: step for name, step in found.items() if step}

    @property
    def doubt(self) -> str:
        """Why the trial is incomplete, if it is."""
        if self.needs.must_stop():
            return "the time ran out, or the search was stopped"
        return self.whole.run.failure if self.whole else ""

    @property
    def emptied(self) -> dict[str, int]:
        return self.whole.emptied if self.whole and self.needs.is_whole_run else {}

    def holds(self) -> bool:
        margins = (
            self.whole.margin(s) for s in self.steps.values() if self.whole and s.has_converged
        )
        if any(margin.margin_m < -AGREEMENT_M for margin in margins):  # far quicker than our check
            return False
        return not (self.emptied or any(self.misses()) or self.doubt)

    def misses(self) -> Iterator[Miss]:
        """The ordinary scenarios that fail or, if none does, the fires."""
        is_hit = False
        for base in self.bases:
            miss = self._in_epanet(base) or self._miss(base)
            if miss:
                is_hit = True
                yield miss
        if self.needs.fire and not is_hit:
            yield from self._fire_misses(self.needs.fire)

    def snapshot(self, name: str, step: Step) -> Scenario:
        assert self.whole is not None
        return self.whole.origin.snapshot(name, self.whole.run, step)

    @cached_property
    def bases(self) -> list[Scenario]:
        """Of a long run, the first step and the worst ones. EPANET vouches for the rest."""
        whole, names = self.whole, list(self.steps)
        if whole is None:
            return self.needs.bases
        is_small = len(names) * len(whole.run.nodes) <= MAX_SHOWN_VALUES
        if self.needs.is_whole_run and not is_small and not _limits_flows(self.needs.problem):
            chosen = {names[0], *self.worst_steps(WORST_STEPS)}
            chosen.update(name for name in names if not self.steps[name].has_converged)
            if isfinite(whole.case.velocity_max_m_per_s):
                chosen.add(max(names, key=lambda name: whole.fastest(self.steps[name])[1]))
            names = [name for name in names if name in chosen]
        return [self.snapshot(name, self.steps[name]) for name in names]

    def worst_steps(self, count: int) -> list[str]:
        """Up to where a tank empties, since all later steps follow from that."""
        assert self.whole is not None
        names = list(self.steps)[: min(self.emptied.values(), default=None)]
        margins = {name: self.whole.margin(self.steps[name]).margin_m for name in names}
        return sorted(names, key=margins.__getitem__)[:count]

    def _in_epanet(self, base: Scenario) -> Miss | None:
        if self.whole is None or not self.steps[base.name].has_converged:
            return None
        margin = self.whole.margin(self.steps[base.name])
        return Miss(base, margin.node, -margin.margin_m) if margin.margin_m < -AGREEMENT_M else None

    def _miss(self, scenario: Scenario) -> Miss | None:
        if scenario.name in self.states:
            return None
        problem = self.needs.problem_with([scenario])
        state = simulate(problem, self.design, problem.case.scenarios[0])
        if state_faults(problem, self.design, problem.case.scenarios[0], state):
            return _worst(problem.case, scenario, state)
        self.states[scenario.name] = state
        return None

    def _fire_misses(self, fire: Fire) -> Iterator[Miss]:
        needs = self.needs
        for base in self.fire_bases(fire):
            first = needs.with_fire(base, fire.hydrants[0])
            problem = needs.problem_with([first])
            calm = replace(first, injections=base.injections)
            simulator = Simulator(problem, calm)
            for hydrant in self._hydrants(fire, problem, calm):
                if needs.must_stop():
                    return
                scenario = needs.with_fire(base, hydrant)
                state = self.states.get(scenario.name)
                is_settled = state is not None
                state = state or simulator.run(self.design, extra=fire.injection(hydrant)).state
                miss = _worst(problem.case, scenario, state)
                is_short = miss.short_m > AGREEMENT_M  # which spares the slower check
                if not is_settled and (
                    is_short or state_faults(problem, self.design, scenario, state)
                ):
                    needs.suspects = list(dict.fromkeys([hydrant, *needs.suspects]))
                    yield miss
                elif self.closest_fire is None or miss.short_m > self.closest_fire.short_m:
                    self.closest_fire, self.states[scenario.name] = miss, state

    def _hydrants(self, fire: Fire, problem: Problem, calm: Scenario) -> Iterator[str]:
        """Those that our own check must see, the likeliest to fail first."""
        recent = self.needs.suspects[:RECENT_SUSPECTS]
        yield from recent
        others: Sequence[str] = fire.hydrants
        if self.needs.origin and not _limits_flows(problem):
            others = doubtful_hydrants(fire, problem, self.design, calm, self.needs.must_stop)
        yield from (hydrant for hydrant in others if hydrant not in recent)

    def fire_bases(self, fire: Fire) -> list[Scenario]:
        if self.whole is None or not self.needs.is_whole_run:
            return self.bases
        junctions = slice(self.whole.run.junction_count)
        names = sorted(self.steps, key=lambda name: -self.steps[name].demands[junctions].sum())
        most = max(MAX_FIRES // len(fire.hydrants), 1)
        return [self.snapshot(name, self.steps[name]) for name in names[:most]]


def _worst(case: Case, scenario: Scenario, state: State) -> Miss:
    """The junction that is furthest below its minimum, or nearest to it."""
    limits = {node.id: case.pressure_limits(node, scenario) for node in case.nodes}
    short = {id: low - state.pressures[id] for id, (low, high) in limits.items() if low < high}
    node = max(short, key=short.__getitem__, default="")
    return Miss(scenario, node, short.get(node, -inf))


def _limits_flows(problem: Problem) -> bool:
    """EPANET's run does not show such limits, so that our own check must see every step."""
    limits = [limit for pipe in problem.case.pipes for limit in (pipe.flow_min, pipe.flow_max)]
    return any(map(isfinite, [*limits, *(size.flow_max for size in problem.catalogue.sizes)]))
