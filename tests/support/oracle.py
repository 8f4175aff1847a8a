"""Any small problem as one plain model for SCIP, with a binary for each option and each mode.

It uses none of the engine and none of the papers' models. Its designs pass the check like any
other's, so a cheaper design from here proves a solver wrong whatever SCIP's tolerances are.
"""

from math import inf, isfinite

from pyscipopt import Model, quicksum

from pipeloop.network.design import Design, Segment, State
from pipeloop.network.modes import UNBUILT
from pipeloop.network.outcome import Outcome
from pipeloop.verify.certify import certify

BAR = 100.0  # the unit of pressure or head; no limit lies above it
MOST_FLOW = 6.0  # times the largest total demand


def oracle(problem, max_nodes=3000):
    """The result. Its status is `optimal` or `infeasible` if SCIP has finished."""
    return Oracle(problem).solve(max_nodes)


class Oracle:
    def __init__(self, problem):
        self.problem, self.case, self.model = problem, problem.case, Model()
        self.unit = max(scenario.total for scenario in self.case.scenarios) or 1.0
        self.is_split = problem.task == "split" and problem.given is None
        self.shares, self.uses, self.built, costs = {}, {}, {}, []
        for arc in problem.conduits:
            options = problem.options[arc.id]
            self.shares[arc.id] = shares = self.one_of(options, "C" if self.is_split else "B")
            self.uses[arc.id] = shares
            if self.is_split:
                self.uses[arc.id] = [self.model.addVar(vtype="B") for _ in options]
                for share, use in zip(shares, self.uses[arc.id], strict=True):
                    self.model.addCons(share <= use)
            costs += [share * option.cost for share, option in zip(shares, options, strict=True)]
            if arc.build_cost is not None and problem.given is None:
                self.built[arc.id] = shares[1]
        for element in problem.controls:
            if element.build_cost is not None:
                self.built[element.id] = built = self.model.addVar(vtype="B")
                costs.append(element.build_cost * built)
                if problem.given is not None:
                    self.model.addCons(built == int(element.id in problem.given.built))
        for members in problem.groups.values() if problem.given is None else ():
            self.model.addCons(quicksum(self.built[id] for id in members) == 1)
        self.model.setObjective(quicksum(costs))
        self.readers = {s.name: self.add_scenario(s) for s in self.case.scenarios}

    def one_of(self, choices, kind="B"):
        variables = [self.model.addVar(vtype=kind, ub=1) for _ in choices]
        self.model.addCons(quicksum(variables) == 1)
        return variables

    def within(self, unless, flow, low, high):
        if isfinite(low):
            self.model.addCons(flow >= low / self.unit - 3 * MOST_FLOW * unless)
        if isfinite(high):
            self.model.addCons(flow <= high / self.unit + 3 * MOST_FLOW * unless)

    def add_scenario(self, scenario):
        """Add one scenario's variables and laws, and return a function that reads its state."""
        model, case, problem = self.model, self.case, self.problem
        pressure, potential = {}, {}
        for node in case.nodes:
            low, high = case.pressure_limits(node, scenario)
            pressure[node.id] = p = model.addVar(lb=max(low, 0) / BAR, ub=min(high, BAR) / BAR)
            potential[node.id] = model.addVar(ub=2)
            model.addCons(potential[node.id] == case.potential(node, p))
        flow = {arc.id: model.addVar(lb=-MOST_FLOW, ub=MOST_FLOW) for arc in problem.arcs}
        free = {id: model.addVar(lb=None) for id in scenario.free}
        for id, interval in scenario.free.items():
            self.within(0, free[id], *interval)
        for id in pressure:
            out = quicksum(
                flow[a.id] * ((a.from_node == id) - (a.to_node == id)) for a in problem.arcs
            )
            model.addCons(out - free.get(id, 0) == scenario.injections.get(id, 0.0) / self.unit)
        shut = {
            arc.id: self.add_conduit(
                arc, scenario, flow[arc.id], potential[arc.from_node] - potential[arc.to_node]
            )
            for arc in problem.conduits
        }
        modes = {
            e.id: self.add_control(e, flow[e.id], pressure[e.from_node], pressure[e.to_node])
            for e in problem.controls
        }

        def read():
            value = model.getVal
            return State(
                {id: self.unit * value(x) for id, x in flow.items()},
                {id: BAR * value(p) for id, p in pressure.items()},
                {id: max(own, key=lambda name: value(own[name])) for id, own in modes.items()},
                {id: self.unit * value(b) for id, b in free.items()},
                tuple(id for id, is_shut in shut.items() if value(is_shut) > 0.5),
            )

        return read

    def add_conduit(self, arc, scenario, flow, drop):
        model, problem, fluid = self.model, self.problem, self.case.fluid
        alpha = fluid.flow_exponent
        scale = self.unit**alpha / BAR**fluid.pressure_power
        pull = model.addVar(lb=-(MOST_FLOW**alpha), ub=MOST_FLOW**alpha)
        model.addCons(pull == flow * (abs(flow) if alpha == 2 else abs(flow) ** (alpha - 1)))
        shut = model.addVar(vtype="B", ub=problem.loops_can_close and arc.id in problem.designable)
        blocked = model.addVar(vtype="B", ub=getattr(arc, "check_valve", False))
        self.within(1 - blocked, flow, 0.0, 0.0)
        model.addCons(drop <= 2 * (1 - blocked))

        def law(unless, resistance, largest):
            room = (2 + scale * largest * MOST_FLOW**alpha) * (unless + blocked)
            model.addCons(drop - scale * resistance * pull <= room)
            model.addCons(drop - scale * resistance * pull >= -room)

        lost = arc.id in scenario.outages
        options = [
            problem.option(arc, option.diameters_mm, lost=True) if lost else option
            for option in problem.options[arc.id]
        ]
        ways = [(1 - use + shut, o) for use, o in zip(self.uses[arc.id], options, strict=True)]
        for unless, option in [(1 - shut, problem.option(arc, lost=lost)), *ways]:
            self.within(unless, flow, option.flow_min, option.flow_max)
            if isfinite(option.resistance):
                law(unless, option.resistance, option.resistance)
            if self.is_split:
                break
        if self.is_split:
            for unless, option in ways:
                self.within(unless, flow, option.flow_min, option.flow_max)
            parts = zip(self.shares[arc.id], options, strict=True)
            law(shut, quicksum(s * o.resistance for s, o in parts), options[0].resistance)
        return shut

    def add_control(self, element, flow, inlet, outlet):
        modes = self.problem.modes[element.id]
        if element.id in self.built:
            modes = (UNBUILT, *modes)
        chosen = self.one_of(modes)
        if element.id in self.built:
            self.model.addCons(chosen[0] + self.built[element.id] == 1)
        for mode, is_on in zip(modes, chosen, strict=True):
            self.within(1 - is_on, flow, mode.flow_min, mode.flow_max)
            for limit in mode.limits:
                per_flow, bound = limit.flow * self.unit / BAR, limit.bound / BAR
                room = abs(per_flow) * MOST_FLOW + abs(limit.inlet) + abs(limit.outlet) + abs(bound)
                used = per_flow * flow + limit.inlet * inlet + limit.outlet * outlet
                self.model.addCons(used <= bound + room * (1 - is_on))
        return {mode.name: is_on for mode, is_on in zip(modes, chosen, strict=True)}

    def design(self):
        value, pipes = self.model.getVal, {}
        for id in self.problem.designable:
            shares = [value(share) for share in self.shares[id]]
            shares = [share * (share > 1e-7) if self.is_split else round(share) for share in shares]
            pipes[id] = tuple(
                Segment(share / sum(shares), option.diameters_mm)
                for share, option in zip(shares, self.problem.options[id], strict=True)
                if share and option.diameters_mm
            )
        return Design(pipes, tuple(id for id, built in self.built.items() if value(built) > 0.5))

    def solve(self, max_nodes):
        model = self.model
        model.hideOutput()
        model.setParams({"limits/totalnodes": max_nodes, "limits/gap": 1e-5})
        model.setParams({"numerics/feastol": 1e-7, "heuristics/mpec/freq": -1})
        model.setParams({"heuristics/multistart/freq": -1, "separating/maxroundsroot": 3})
        model.setParam("presolving/maxrounds", 0)  # it has cut off designs that work
        model.setParam("misc/transsolsorig", False)  # or `polish` would be handed the old solution
        model.optimize()
        if not model.getNSols():
            return certify(
                self.problem, Outcome(bound=inf if model.getStatus() == "infeasible" else 0)
            )
        bound = model.getDualbound()
        result = self.result(bound)
        return self.result(bound) if result.design is None and self.polish() else result

    def result(self, bound):
        states = {name: read() for name, read in self.readers.items()}
        return certify(self.problem, Outcome(self.problem.given or self.design(), states, bound))

    def polish(self):
        """Solve again with the binaries fixed, since the big constants magnify their tolerance."""
        model = self.model
        values = [(v, round(model.getVal(v))) for v in model.getVars() if v.vtype() == "BINARY"]
        model.freeTransform()
        for variable, value in values:
            model.addCons(variable == value)
        model.setParam("presolving/maxrounds", -1)
        model.optimize()
        return model.getNSols() > 0
