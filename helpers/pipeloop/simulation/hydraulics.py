"""One design in arrays: Newton's method, repeated until every status agrees with the state."""

from dataclasses import replace
from math import inf
from random import Random
from typing import NamedTuple

import numpy as np

from pipeloop.network.case import Case
from pipeloop.network.curves import Law, Laws, PowerLaw
from pipeloop.network.modes import CLOSED, Mode
from pipeloop.network.problem import Option
from pipeloop.network.tolerances import LEAST_FLOW_TOLERANCE
from pipeloop.simulation.equations import CONVERGED, LEAST_SLOPE, Equations, solve
from pipeloop.simulation.statuses import NEGLIGIBLE, Row, held_flow, next_mode, row_of
from pipeloop.simulation.supply import Supply

MAX_SHIFTS = 20
LEAST_ROUNDS, ROUNDS_PER_SWITCH = 40, 6
ROUGHLY = 1e-5  # the tolerance of laws and flows while statuses still change
NEGLIGIBLE_FLOW = LEAST_FLOW_TOLERANCE / 10
TYPICAL_DROP = 1e-3  # of the potential, along one pipe, for a first guess
USUAL_LIFT_M, USUAL_LIFT_SHARE = 50.0, 0.75  # a pump starts at the lower: that, or of its shut-off
RUNAWAY = 1e2  # times the demand: such flows come from statuses that contradict each other
DRIFT = 1e3  # the rounds to skip, once the potential of a part without supply keeps falling

Change = tuple[int, Mode | None]  # an arc with its next mode; None opens or shuts a conduit


class Start(NamedTuple):
    """What one simulation leaves for the next, by arc."""

    flows: dict[str, float]
    shut: set[str]
    modes: dict[str, Mode]


class Hydraulics:
    """The arcs are the conduits, each parallel pipe by itself, and then the controls."""

    def __init__(
        self,
        case: Case,
        supply: Supply,
        extra: np.ndarray,
        options: dict[str, Option],
        choices: dict[str, tuple[Mode, ...]],
        start: Start,
    ) -> None:
        self.case, self.supply, self.choices = case, supply, choices
        branches = [Law(option.resistance, option.curve).branches() for option in options.values()]
        branches += [[Law(0.0)]] * len(choices)
        laws = [law for own in branches for law in own]
        count, alpha = len(laws), case.fluid.flow_exponent
        self.owner = np.repeat(np.arange(len(branches)), [len(own) for own in branches])
        self.controls = dict(enumerate(choices, count - len(choices)))
        self.one_way = np.array([o.one_way for o in options.values()] + [0] * len(choices))[
            self.owner
        ]
        self.shut = np.array([id in start.shut for id in supply.arcs], bool)[self.owner]
        self.modes = {id: start.modes.get(id, modes[0]) for id, modes in choices.items()}
        self.expected_drop = np.zeros(count)
        self.converged = False

        tail, head = np.array(list(supply.ends.values()), int).reshape(-1, 2)[self.owner].T
        held, injection = supply.start[supply.held], supply.injection + extra
        self.equations = Equations(
            tail,
            head,
            Laws(laws, PowerLaw(alpha)),
            follows_law=np.arange(count) < count - len(choices),
            tail_gain=np.ones(count),
            head_gain=np.ones(count),
            offset=np.zeros(count),
            slope=np.zeros(count),
            injection=injection,
            held=supply.held,
            potential_scale=max(float(np.abs(held).max()), 1.0),
            flow_scale=float(np.abs(injection).sum()) / 2 or 1.0,
        )
        self.guess(laws, alpha, float(np.ptp(held)))
        self.flow: np.ndarray | None = None
        if start.flows:
            share = self.typical_flow / np.bincount(self.owner, self.typical_flow)[self.owner]
            self.flow = (
                share * np.array([start.flows.get(id, 0.0) for id in supply.arcs])[self.owner]
            )

    def guess(self, laws: list[Law], alpha: float, spread: float) -> None:
        """Where Newton's method starts, and how near to no flow it takes each law's slope."""
        scale = self.equations.potential_scale
        resistance = np.array([law.resistance or 1.0 for law in laws])
        # Slopes at one drop share the flow between parallel pipes exactly.
        self.typical_flow = ((spread + TYPICAL_DROP * scale) / resistance) ** (1 / alpha)
        self.least_flow = (LEAST_SLOPE * scale / resistance) ** (1 / alpha)
        self.cold = np.zeros(len(laws))
        self.drop_at_rest = self.equations.laws.drop(self.cold)
        for pump in np.flatnonzero(self.drop_at_rest < 0):
            curve = laws[pump].curve
            assert curve is not None
            lift = min(-USUAL_LIFT_SHARE * self.drop_at_rest[pump], USUAL_LIFT_M)
            self.cold[pump] = self.typical_flow[pump] = curve.flow(-lift)
            self.least_flow[pump] = NEGLIGIBLE * self.cold[pump]

    def totals(self, flow: np.ndarray) -> dict[str, float]:
        """Each arc's flow, with that of its loops."""
        return dict(zip(self.supply.arcs, np.bincount(self.owner, flow).tolist(), strict=True))

    def next_start(self, flow: np.ndarray) -> Start:
        shut = {self.supply.arcs[arc] for arc in self.owner[self.shut]}
        return Start(self.totals(flow) if self.converged else {}, shut, self.modes)

    def run(self) -> tuple[np.ndarray, np.ndarray]:
        """The flows and potentials. A part without a level of its own runs as high as it may."""
        potential = self.supply.start
        for _ in range(MAX_SHIFTS):
            flow, potential = self.settle(potential)
            before = self.in_statuses(potential)
            shift = np.zeros(len(potential))
            for part in self.supply.floating:
                shift[part] = self.supply.headroom(part, potential)
            potential = potential + shift
            # A shift keeps every pipe's law, but no ratio, and no equal pressures at two heights.
            if (np.abs(before.drop(shift)) <= self.negligible_drop(potential)).all():
                break
        else:
            self.converged = False
        self.supply.level_still_water(potential)
        flow[self.shut] = 0.0
        for arc, id in self.controls.items():
            if self.modes[id].flow_min == self.modes[id].flow_max:
                flow[arc] = self.modes[id].flow_min
        return flow, potential

    def settle(self, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Solve, and change the statuses that the state contradicts, until there are none."""
        switches = np.count_nonzero(self.one_way) + sum(len(c) > 1 for c in self.choices.values())
        is_rough, potential = bool(switches), start
        tried: set[tuple] = set()
        random, last_error, has_drifted = Random(0), inf, False
        for _ in range(LEAST_ROUNDS + ROUNDS_PER_SWITCH * switches):
            equations = self.in_statuses(potential)
            flow, potential = self.solve(equations, start, ROUGHLY if is_rough else CONVERGED)
            noise = ROUGHLY * equations.flow_scale if is_rough else NEGLIGIBLE_FLOW
            if changes := self.changes(flow, potential, noise):
                statuses = is_rough, self.shut.tobytes(), *(m.name for m in self.modes.values())
                # Changing all at once can go in a circle.
                self.apply([random.choice(changes)] if statuses in tried else changes)
                tried.add(statuses)
                last_error, has_drifted = inf, False
                continue
            surprise = self.equations.drop(potential) - self.expected_drop
            self.expected_drop += surprise
            errors = self.errors(equations, potential)
            error = errors.max(initial=0.0)
            if not is_rough and error <= 1:
                return flow, potential
            if has_drifted:
                break
            if not is_rough and error > last_error / 2:
                if closing := self.powerless((errors > 1) & (np.abs(flow) <= noise)):
                    self.apply(closing)
                    error = inf
                else:
                    self.expected_drop += DRIFT * surprise
                    has_drifted = True
            is_rough, last_error = False, error
        self.converged = False
        return flow, potential

    def errors(self, solved: Equations, potential: np.ndarray) -> np.ndarray:
        """How far the valves' rows were from those that these potentials give, in tolerances."""
        exact = self.in_statuses(potential)
        error = exact.offset - solved.offset - exact.drop(potential) + solved.drop(potential)
        allowed = np.maximum(self.negligible_drop(potential), exact.slope * NEGLIGIBLE_FLOW / 10)
        return np.abs(error / allowed)

    def powerless(self, is_idle: np.ndarray) -> list[Change]:
        """A valve with a dead end on one side cannot move the pressure on its other, and closes."""
        return [
            (arc, mode)
            for arc, id in self.controls.items()
            if is_idle[arc] and self.modes[id].flow_max > 0
            for mode in self.choices[id]
            if mode.name == CLOSED.name
        ]

    def negligible_drop(self, potential: np.ndarray) -> np.ndarray:
        ends = np.abs(potential[[self.equations.tail, self.equations.head]])
        return NEGLIGIBLE * (ends.min(axis=0) + 1.0)

    def solve(
        self, equations: Equations, start: np.ndarray, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray]:
        flow, first_flow = self.cold, self.typical_flow
        if self.flow is not None:
            flow = np.where(np.isnan(self.flow), self.cold, self.flow)  # NaN: it has just opened
            first_flow = np.where(np.isnan(self.flow), self.typical_flow, self.least_flow)
        flow, potential, self.converged = solve(
            equations, start, flow, self.least_flow, first_flow, tolerance
        )
        usual = max(equations.flow_scale, self.typical_flow[equations.follows_law].max(initial=0.0))
        self.flow = flow.copy() if np.abs(flow).max(initial=0.0) < RUNAWAY * usual else None
        return flow.copy(), potential

    def in_statuses(self, potential: np.ndarray) -> Equations:
        """The equations of the present statuses."""
        equations = self.equations
        usual_slope = equations.potential_scale / equations.flow_scale
        rows = np.tile(Row(1.0, 1.0, 0.0, 0.0), (len(self.owner), 1))
        rows[self.shut] = held_flow(0.0, usual_slope)
        for arc, id in self.controls.items():
            inlet, _ = self.pressures(id, potential)
            rows[arc] = row_of(
                self.case, self.case.arc_by_id[id], self.modes[id], inlet, usual_slope
            )
        tail_gain, head_gain, offset, slope, per_drop = rows.T
        return replace(
            equations,
            follows_law=equations.follows_law & ~self.shut,
            tail_gain=tail_gain,
            head_gain=head_gain,
            offset=offset + per_drop * self.expected_drop,
            slope=slope,
        )

    def pressures(self, id: str, potential: np.ndarray) -> tuple[float, float]:
        inlet, outlet = (
            self.case.signed_pressure(self.case.nodes[node], float(potential[node]))
            for node in self.supply.ends[id]
        )
        return inlet, outlet

    def changes(self, flow: np.ndarray, potential: np.ndarray, noise: float) -> list[Change]:
        """The statuses that this state contradicts."""
        changes: list[Change] = []
        for arc, id in self.controls.items():
            now, choices = self.modes[id], self.choices[id]
            if len(choices) > 1:
                own = now.flow_min if now.flow_min == now.flow_max else float(flow[arc])
                mode = next_mode(choices, now, own, *self.pressures(id, potential), noise)
                if mode.flow_min == mode.flow_max == now.flow_min == now.flow_max:
                    self.modes[id] = mode  # the same equation
                elif mode is not now:
                    changes.append((arc, mode))
        if changes and self.flow is None:  # a valve has run away, and the rest means nothing
            return [max(changes, key=lambda change: abs(flow[change[0]]))]
        push = self.one_way * (self.equations.drop(potential) - self.drop_at_rest)
        opening = self.shut & (push > self.negligible_drop(potential))
        shutting = ~self.shut & (self.one_way * flow < -noise)
        return changes + [(arc, None) for arc in np.flatnonzero(opening | shutting).tolist()]

    def apply(self, changes: list[Change]) -> None:
        for arc, mode in changes:
            self.expected_drop[arc] = 0.0
            if mode is not None:
                self.modes[self.controls[arc]] = mode
                continue
            self.shut[arc] ^= True
            if self.flow is not None:
                self.flow[arc] = np.nan
