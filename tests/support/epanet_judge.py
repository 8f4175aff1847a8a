"""EPANET's heads for a design in one scenario, by an .inp that none of our writers has touched."""

from pipeloop.formats.epanet import codes, toolkit

VALVE_TYPES = {
    "pressure_reducing_valve": "PRV",
    "pressure_sustaining_valve": "PSV",
    "flow_control_valve": "FCV",
    "pressure_breaker_valve": "PBV",
    "throttle_valve": "TCV",
    "general_purpose_valve": "GPV",
}
FOOT_M, INCH_MM, HORSEPOWER_KW = 0.3048, 25.4, 0.7457
CUBIC_FOOT_M3, FOOT_PSI = FOOT_M**3, 0.4333
TRIALS = 500


def epanet_heads(problem, design, scenario):
    """By node, in m. None if EPANET does not settle."""
    with toolkit.opened(inp_text(problem, design, scenario).encode(), "town", "ascii") as project:
        project.call("openH")
        project.call("initH", 0)
        try:
            project.seconds("runH")
        except toolkit.EpanetError:  # its matrix is singular
            return None
        if project.number("getstatistic", 0) >= TRIALS:
            return None
        ids = [project.text("getnodeid", i) for i in project.indices(codes.NODECOUNT)]
        return dict(zip(ids, FOOT_M * project.node_values(codes.HEAD), strict=True))


def inp_text(problem, design, scenario):
    """In feet and cubic feet a second, which EPANET computes in."""
    case = problem.case
    rows = [*_nodes(case, scenario), *_pipes(problem, design, scenario), *_elements(case, scenario)]
    options = ["UNITS CFS", "ACCURACY 1e-8", "HEADERROR 1e-5", f"TRIALS {TRIALS}"]
    options.append("HEADLOSS D-W" if case.friction_depends_on_flow else "HEADLOSS H-W")
    options += [
        f"EMITTER EXPONENT {n.emitter_exponent}" for n in case.nodes if n.emitter_coefficient
    ]
    rows += [("OPTIONS", option) for option in options]
    order = "OPTIONS JUNCTIONS RESERVOIRS TANKS CURVES PIPES PUMPS VALVES EMITTERS STATUS"
    sections = (
        f"[{name}]\n"
        + "".join(" ".join(map(str, row[1:])) + "\n" for row in rows if row[0] == name)
        for name in order.split()
    )
    return "".join(sections) + "[END]\n"


def _nodes(case, scenario):
    for node in case.nodes:
        height, head = node.height_m / FOOT_M, node.pressure_max / FOOT_M
        if node.id in scenario.empty_tanks:
            yield "TANKS", node.id, head - 1, 1, 1, 5, 30, 0
        elif node.id in scenario.full_tanks:
            yield "TANKS", node.id, head - 5, 5, 1, 5, 30, 0
        elif node.id in scenario.free:
            yield "RESERVOIRS", node.id, head
        else:
            yield "JUNCTIONS", node.id, height, -scenario.injections.get(node.id, 0) / CUBIC_FOOT_M3
        if node.emitter_coefficient:
            at_one_psi = node.emitter_coefficient * (FOOT_M / FOOT_PSI) ** node.emitter_exponent
            yield "EMITTERS", node.id, at_one_psi / CUBIC_FOOT_M3


def _pipes(problem, design, scenario):
    for pipe in problem.case.pipes:
        new = [d for segment in design.pipes.get(pipe.id, ()) for d in segment.diameters_mm]
        if not (new and (problem.task == "size" or pipe.id in design.replaced)):
            new.insert(0, pipe.diameter_mm)
        roughness = pipe.roughness / (FOOT_M if problem.case.friction_depends_on_flow else 1)
        is_closed = scenario.statuses.get(pipe.id) == "closed"
        status = "CLOSED" if is_closed else "CV" if pipe.check_valve else "OPEN"
        for number, diameter_mm in enumerate(new):
            shape = 1e3 * pipe.length_km / FOOT_M, diameter_mm / INCH_MM, roughness
            ends, loss = (pipe.from_node, pipe.to_node), 0 if number else pipe.minor_loss
            yield "PIPES", f"{pipe.id}.{number}", *ends, *shape, loss, status


def _elements(case, scenario):
    for e in case.elements:
        setting, status = scenario.settings.get(e.id, e.setting), scenario.statuses.get(e.id)
        yield from (("CURVES", e.id, x / CUBIC_FOOT_M3, y / FOOT_M) for x, y in e.curve)
        if e.kind == "pump":
            law = ("HEAD", e.id) if e.curve else ("POWER", e.power_kw / HORSEPOWER_KW)
            yield "PUMPS", e.id, e.from_node, e.to_node, *law, "SPEED", setting or 1
        else:
            kind = VALVE_TYPES[e.kind]
            unit = {"TCV": 1, "FCV": CUBIC_FOOT_M3}.get(kind, FOOT_M / FOOT_PSI)
            row = e.diameter_mm / INCH_MM, kind, e.id if e.curve else setting / unit, e.minor_loss
            yield "VALVES", e.id, e.from_node, e.to_node, *row
        if status == "closed" or (status == "open" and e.kind != "pump"):
            yield "STATUS", e.id, status
