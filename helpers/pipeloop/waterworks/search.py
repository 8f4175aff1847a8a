"""Scenario generation: solve for a few scenarios, try the design on all, add the worst, repeat."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import count, islice
from math import inf

from pipeloop.clock import OUT_OF_TIME, STOPPED, Clock
from pipeloop.formats.epanet import runs
from pipeloop.interrupts import stopping_on_interrupt
from pipeloop.network.case import Scenario
from pipeloop.network.design import Design, State
from pipeloop.network.outcome import INTERRUPTED, Outcome, Settings
from pipeloop.network.problem import Problem
from pipeloop.results.result import Result, relative_gap
from pipeloop.verify.certify import certify
from pipeloop.verify.shortfall import widest_design
from pipeloop.waterworks import tanks
from pipeloop.waterworks.fire import Fire
from pipeloop.waterworks.local_search import descend, repair
from pipeloop.waterworks.requirements import Miss, Requirements, Trial

Search = Callable[[Problem, Settings], Result]

ADDED_PER_ROUND = 3
MISSES_PER_ROUND = 60  # among which those are chosen, and which a repair works through
OVERTIME = 0.2  # of the time limit: what trying the last design may take beyond it
ROUND_SHARE = 0.25  # of the time that is left, while more rounds are likely
LAST_SHARE = 0.8  # once they are not
SECOND_DESCENT_SHARE = 0.1
GUIDING_GAP = 0.03  # in a round whose bound would prove nothing
MAX_GUIDED_ROUNDS = 12  # where snapshots depend on the design, and so need never run out


def solve(problem: Problem, settings: Settings, search: Search, fire: Fire | None = None) -> Result:
    """`search`, for every step of a whole run and every fire. A plain case goes straight to it."""
    patience = Clock(replace(settings, time_limit_s=(1 + OVERTIME) * settings.time_limit_s + 1))
    needs = Requirements(problem, fire, patience.is_over)
    if not (fire or needs.needs_epanet):
        return search(problem, settings)
    with stopping_on_interrupt(settings.stop) as interrupts:
        rounds = _Rounds(needs, settings, search)
        result = rounds.design() if problem.given is None else rounds.validate(problem.given)
    if not interrupts:
        return result
    notes = (note for note in result.notes if note not in (STOPPED, INTERRUPTED))
    return replace(result, notes=(INTERRUPTED, *notes))


class _Rounds:
    def __init__(self, needs: Requirements, settings: Settings, search: Search) -> None:
        self.needs, self.settings, self.search = needs, settings, search
        self.clock = Clock(settings)
        self.active = needs.bases[:1] if needs.is_whole_run else list(needs.bases)
        self.best: Trial | None = None  # the cheapest design that holds
        self.bound, self.nodes = 0.0, 0

    def design(self) -> Result:
        needs = self.needs
        share = ROUND_SHARE if needs.fire or needs.is_whole_run else LAST_SHARE
        for number in count():
            is_as_asked = number == 0 and not needs.is_whole_run  # the snapshots of the case
            is_proof = self._is_relaxation(number)
            is_guide = not is_proof and (needs.fire or not is_as_asked)
            result = self._search(self.active, share, GUIDING_GAP if is_guide else 0.0)
            if result.status == "infeasible" and (is_proof or (is_as_asked and not self._fallback)):
                return self._described(result, None)
            if is_proof:
                self.bound = max(self.bound, result.bound or 0.0)
            added = []
            if result.design is not None:
                trial = Trial(needs, result.design, result.states)
                misses = list(islice(trial.misses(), MISSES_PER_ROUND))
                if is_as_asked and not (needs.fire or misses):
                    return self._described(result, None)
                lessons = self._lessons(trial, misses)
                added = self._activate(lessons[:ADDED_PER_ROUND])
                self._repair(trial.design, lessons)
            if not added:
                is_open = result.status in ("feasible", "unknown") and share < LAST_SHARE
                if not is_open or (needs.depends_on_design and self.best):
                    break
                share = LAST_SHARE
            if (
                self.clock.is_over()
                or self._is_closed
                or (needs.depends_on_design and number >= MAX_GUIDED_ROUNDS)
            ):
                break
        self._descend()
        return self._result(result, self.best) if self.best else self._without_design(result)

    def validate(self, design: Design) -> Result:
        """The method has the last word on the scenarios that a simulation finds to fail."""
        settled: Mapping[str, State] = {}
        failing: list[Scenario] = []
        while True:
            trial = Trial(self.needs, design, settled)
            misses = _worst_by_node(list(islice(trial.misses(), MISSES_PER_ROUND)))
            misses = misses or ([tanks.last_drop(trial)] if trial.emptied else [])
            doubt = trial.doubt or "EPANET's run disagrees with our own check" * bool(misses)
            new = [s for s in misses if s.name not in {known.name for known in failing}]
            failing += new
            result = self._search(self._shown(trial, failing) or self.active, 1.0)
            if result.design is None or not new:
                break
            settled = result.states
        if result.design is not None and doubt:
            outcome = Outcome(notes=(f"The design is not confirmed: {doubt}.",))
            result = certify(result.problem, outcome, result.method)
        return self._described(result, trial)

    def _search(self, scenarios: list[Scenario], share: float, gap: float = 0.0) -> Result:
        settings = replace(self.clock.share(share).settings, gap=max(self.settings.gap, gap))
        result = self.search(self.needs.problem_with(scenarios), settings)
        self.nodes += result.nodes
        return result

    def _is_relaxation(self, round_number: int) -> bool:
        """Whether every design that holds must carry this round's scenarios."""
        needs = self.needs
        if not (needs.origin and needs.depends_on_design):
            return True
        is_time_zero = round_number == 0 and needs.is_whole_run
        return is_time_zero and not needs.origin.depends_on_design(0)

    def _lessons(self, trial: Trial, misses: list[Miss]) -> list[Scenario]:
        """The scenarios that a better design must carry. A design that needs none is kept."""
        if not trial.emptied:
            if not (misses or trial.doubt):
                self._keep(trial)
            return _worst_by_node(misses)
        early = list(trial.steps)[: min(trial.emptied.values())]  # the rest follows from the tank
        if found := _worst_by_node([miss for miss in misses if miss.scenario.name in early]):
            return found
        problem = self.needs.problem
        others = (
            [self.best.design] if self.best else [_as_it_stands(problem), widest_design(problem)]
        )
        return tanks.filling_faster(trial, others)

    def _activate(self, scenarios: list[Scenario]) -> list[Scenario]:
        """Adds those that are new to the next round's, and returns them."""
        if self.needs.depends_on_design:  # the same time may come again, with other levels
            scenarios = [replace(s, name=f"{s.name} ({len(self.active)})") for s in scenarios]
        added = [s for s in scenarios if s.name not in {known.name for known in self.active}]
        self.active += added
        return added

    def _repair(self, design: Design, lessons: list[Scenario]) -> None:
        """Widens a design that fails until it holds, so that there is one if the time runs out."""
        clock = self.clock.share(ROUND_SHARE if self.best else LAST_SHARE)
        cost = self.needs.problem.cost
        while lessons:
            before = cost(design)
            for scenario in lessons:
                if not clock.is_over():
                    case = self.needs.problem_with([scenario]).case
                    design = repair(self.needs.problem, case, design, clock) or design
            if not before < cost(design) < (cost(self.best.design) if self.best else inf):
                return
            trial = Trial(self.needs, design)
            lessons = self._lessons(trial, list(islice(trial.misses(), MISSES_PER_ROUND)))

    def _keep(self, trial: Trial) -> None:
        cost = self.needs.problem.cost
        if self.best is None or cost(trial.design) < cost(self.best.design):
            self.best = trial

    def _try(self, design: Design) -> bool:
        trial = Trial(self.needs, design)
        if holds := trial.holds():
            self._keep(trial)
        return holds

    @cached_property
    def _fallback(self) -> Trial | None:
        """The first of the plain designs that holds: the pipes nearest to today's, the widest."""
        problem = self.needs.problem
        for design in (_as_it_stands(problem), widest_design(problem)):
            if not self.needs.must_stop() and (trial := Trial(self.needs, design)).holds():
                self._keep(trial)
                return trial
        return None

    @property
    def _is_closed(self) -> bool:
        cost = self.needs.problem.cost(self.best.design) if self.best else inf
        return cost < inf and relative_gap(cost, self.bound) <= self.settings.gap

    def _descend(self) -> None:
        """From the best design, and then from a plain one, which may lead elsewhere."""
        first = self.best
        if first and not self._is_closed:
            descend(self.needs.problem, first.design, self._try, self.clock)
        if self._is_closed or (first and self.clock.is_over()):
            return
        if self._fallback and self._fallback is not first:
            clock = self.clock.share(SECOND_DESCENT_SHARE if first else 1.0)
            descend(self.needs.problem, self._fallback.design, self._try, clock)

    def _shown(self, trial: Trial, further: list[Scenario]) -> list[Scenario]:
        fires = [trial.closest_fire.scenario] if trial.closest_fire else []
        return list({s.name: s for s in (*trial.bases, *fires, *further)}.values())

    def _result(self, last: Result, trial: Trial) -> Result:
        """With the scenarios that bind and, where they depend on it, as the design has them."""
        needs = self.needs
        binding = [] if needs.depends_on_design else self.active
        shown = self._shown(trial, [s for s in binding if s.name in trial.states])
        outcome = Outcome(trial.design, trial.states, self.bound, self.nodes)
        problem = needs.problem_with(shown)
        result = certify(problem, outcome, last.method, self.settings.gap, self.clock.seconds())
        if needs.depends_on_design and result.status == "optimal":
            result = replace(result, status="feasible")
        if self.settings.stop.is_set():
            result = replace(result, notes=(STOPPED, *result.notes))
        return self._described(result, trial)

    def _without_design(self, last: Result) -> Result:
        problem = self.needs.problem_with(self.needs.bases)
        note = STOPPED if self.settings.stop.is_set() else OUT_OF_TIME
        if not self.needs.must_stop():
            note = f"No design was found. {_fault(Trial(self.needs, widest_design(problem)))}"
        outcome = Outcome(bound=self.bound or -inf, nodes=self.nodes, notes=(note,))
        return self._described(certify(problem, outcome, last.method), None)

    def _described(self, result: Result, trial: Trial | None) -> Result:
        """With what the verdict holds for, and what `restored` needs to open it again."""
        needs, fire, extras = self.needs, self.needs.fire, dict(result.extras)
        limits = [_on_the_run(needs, is_own_run=trial is not None)]
        extras["requirements"] = {
            "loaded": ["all"] if needs.is_whole_run else [base.name for base in needs.bases],
            "scenarios": [scenario.name for scenario in result.case.scenarios],
            "own_run": trial is not None or not needs.depends_on_design,
        }
        if fire:
            names = [s.name for s in result.case.scenarios if s.name in needs.fires]
            extras["fire"] = {
                "flow_l_per_s": fire.flow_l_per_s,
                "pressure_m": fire.pressure_m,
                "hydrants": fire.hydrants,
                "scenarios": {name: needs.fires[name] for name in names},
            }
            limits.append(_on_fires(fire, trial))
        extras["status_limit"] = " ".join(filter(None, limits))
        return replace(result, extras=extras, nodes=self.nodes, seconds=self.clock.seconds())


def _worst_by_node(misses: list[Miss]) -> list[Scenario]:
    """The worst first. Two that fail at the same node would teach the same."""
    worst: dict[str, Miss] = {}
    for miss in sorted(misses, key=lambda miss: -miss.short_m):
        worst.setdefault(miss.node, miss)
    return [miss.scenario for miss in worst.values()]


def _as_it_stands(problem: Problem) -> Design:
    """Where every pipe must get a size, the narrowest that is no worse than the pipe is now."""
    if problem.task != "size":
        return Design()
    chosen = {}
    for pipe in problem.case.pipes:
        if pipe.id in problem.designable:
            options = problem.options[pipe.id]
            wide = (o for o in options if o.diameters_mm[0] >= pipe.diameter_mm >= 1)
            chosen[pipe.id] = next(wide, options[-1])
    return problem.design(chosen)


def _fault(widest: Trial) -> str:
    if widest.emptied and widest.whole:
        tank, index = next(iter(widest.emptied.items()))
        time = runs.clock(widest.whole.steps[index].time_s)
        return f'With the widest pipes on offer, tank "{tank}" runs empty at {time}.'
    if miss := next(widest.misses(), None):
        return f'With the widest pipes on offer, "{miss.node}" fails in {miss.scenario.name}.'
    return f"With the widest pipes on offer, {widest.doubt}." if widest.doubt else ""


def _on_the_run(needs: Requirements, is_own_run: bool) -> str:
    if not needs.depends_on_design:
        return "The verdict is for every step of the run." * needs.is_whole_run
    if not is_own_run:
        return "The verdict is for the tank levels and statuses that the network has as it stands."
    times = "every step of" if needs.is_whole_run else "the chosen times in"
    text = f"The verdict is for {times} EPANET's run of the design itself."
    if needs.problem.given is None:
        bound = "the bound is that of time zero" if needs.is_whole_run else "there is no bound"
        text += f" Tank levels or statuses depend on the design, so {bound}."
    return text


def _on_fires(fire: Fire, trial: Trial | None) -> str:
    text = (
        f"Fire flow: {fire.flow_l_per_s:g} l/s at each of {len(fire.hydrants):,} hydrants in turn, "
        f"with {fire.pressure_m:g} m there and at every customer"
    )
    tried = len(trial.fire_bases(fire)) if trial else 0
    if trial and tried < len(trial.steps):
        text += f", at the {tried} of {len(trial.steps)} steps that have the greatest demand"
    return f"{text}."
