"""The nodes, pipes, pumps and valves of an open EPANET project, in our units."""

from dataclasses import replace

from pipeloop.formats.epanet import codes as en
from pipeloop.formats.epanet.origin import setting_of, tidy
from pipeloop.formats.epanet.runs import is_placeholder
from pipeloop.formats.epanet.source import metric_power_factor
from pipeloop.formats.epanet.toolkit import EpanetError, Project
from pipeloop.formats.units import FOOT_M
from pipeloop.network.elements import PLACEHOLDER_MM, Element, Node, Pipe
from pipeloop.network.fluids import WATER_VISCOSITY_M2_PER_S, Water, darcy_weisbach_water
from pipeloop.network.units import Unit

FOOT_PSI, PSI_KPA = 0.4333, 6.895  # EPANET's


def shown_units(project: Project) -> dict[str, Unit]:
    """The file's own, in which results are shown."""
    units, psi_m = project.units, FOOT_M / FOOT_PSI / project.number("getoption", en.SP_GRAVITY)
    kpa_m = psi_m / PSI_KPA
    pressures = ("psi", psi_m), ("kPa", kpa_m), ("m", 1.0), ("bar", 100 * kpa_m), ("ft", FOOT_M)
    label, metres = pressures[int(project.number("getoption", en.PRESS_UNITS))]
    length, diameter = ("m", "mm") if units.m == 1 else ("ft", "in")
    return {
        "flow": Unit(units.label, units.m3_per_s),
        "pressure": Unit(label, metres, "ground"),
        "drop": Unit(label, metres),
        "length": Unit(length, units.m / 1e3),
        "height": Unit(length, units.m),
        "diameter": Unit(diameter, units.mm),
        "velocity": Unit(f"{length}/s", units.m),
    }


def fluid(project: Project) -> Water:
    if project.number("getoption", en.HEADLOSSFORM) == en.HW:
        return Water()
    relative = project.number("getoption", en.SP_VISCOS)
    return darcy_weisbach_water(tidy(relative * WATER_VISCOSITY_M2_PER_S))


def node(project: Project, index: int) -> Node:
    """Its limits are left to the reader."""
    units = project.units
    height_m = tidy(project.number("getnodevalue", index, en.ELEVATION) * units.m)
    try:
        x, y = project.get("getcoord", index, kinds="dd")
    except EpanetError:  # the toolkit's way to say that the node has none
        x = y = None
    plain = Node(project.text("getnodeid", index), height_m, height_m, x, y, height_m)
    coefficient = project.number("getnodevalue", index, en.EMITTER)
    if not coefficient:
        return plain
    exponent = project.number("getoption", en.EMITEXPON)
    psi_per_m = FOOT_PSI * project.number("getoption", en.SP_GRAVITY) / FOOT_M
    at_one_m = coefficient * (1 if units.m == 1 else psi_per_m) ** exponent
    return replace(
        plain,
        emitter_coefficient=tidy(at_one_m * units.m3_per_s),
        emitter_exponent=tidy(exponent),
        emitter_backflow=bool(project.number("getoption", en.EMITBACKFLOW)),
    )


def pipe(project: Project, index: int, water: Water) -> Pipe:
    units = project.units
    diameter, length, roughness, minor_loss, status = (
        project.number("getlinkvalue", index, code)
        for code in (en.DIAMETER, en.LENGTH, en.ROUGHNESS, en.MINORLOSS, en.INITSTATUS)
    )
    return Pipe(
        project.text("getlinkid", index),
        *_ends(project, index),
        length_km=tidy(length * units.m / 1e3),
        diameter_mm=PLACEHOLDER_MM if is_placeholder(diameter) else tidy(diameter * units.mm),
        roughness=tidy(roughness * roughness_unit(water, units)),
        placeholder=is_placeholder(diameter),
        check_valve=project.integer("getlinktype", index) == en.CVPIPE,
        closed=status == en.CLOSED,
        minor_loss=tidy(minor_loss),
    )


def roughness_unit(water: Water, units: en.Units) -> float:
    """Darcy-Weisbach's is in mm, or in thousandths of a foot."""
    return units.m if water.is_darcy_weisbach else 1.0


def element(project: Project, index: int) -> Element:
    """A pump or valve as the file starts it. The project's pressures must be in m."""

    def value(code: int) -> float:
        return project.number("getlinkvalue", index, code)

    def curve(code: int) -> tuple[tuple[float, float], ...]:
        points = points_of(project, int(value(code)))
        return tuple((tidy(x * units.m3_per_s), tidy(y * units.m)) for x, y in points)

    units, kind, status = project.units, project.integer("getlinktype", index), value(en.INITSTATUS)
    found = Element(project.text("getlinkid", index), en.KINDS[kind], *_ends(project, index))
    if status == en.CLOSED:
        found = replace(found, modes=("closed",))
    elif status == en.OPEN and kind not in (en.PUMP, en.GPV):
        found = replace(found, modes=("open",))
    if kind == en.PUMP:
        factor = metric_power_factor() if units.m == 1 else 1.0
        power_kw = tidy(value(en.PUMP_POWER) * en.HORSEPOWER_KW * factor) or None
        points = () if power_kw else curve(en.PUMP_HCURVE)
        return replace(found, setting=value(en.INITSETTING) or 1.0, curve=points, power_kw=power_kw)
    if kind == en.GPV:  # EPANET gives it no minor loss
        return replace(found, curve=curve(en.GPV_CURVE))
    diameter_mm, minor_loss = tidy(value(en.DIAMETER) * units.mm), tidy(value(en.MINORLOSS))
    found = replace(found, diameter_mm=diameter_mm, minor_loss=minor_loss)
    setting = setting_of(found, value(en.INITSETTING), units, opening(project, index))
    return replace(found, setting=setting)


def opening(project: Project, index: int) -> tuple[tuple[float, float], ...] | None:
    """A positional valve's curve, in per cent: its flow coefficient by its opening."""
    if project.integer("getlinktype", index) != en.PCV:
        return None
    return points_of(project, int(project.number("getlinkvalue", index, en.PCV_CURVE)))


def points_of(project: Project, curve: int) -> tuple[tuple[float, float], ...]:
    count = project.integer("getcurvelen", curve) if curve else 0
    points = (project.get("getcurvevalue", curve, n, kinds="dd") for n in range(1, count + 1))
    return tuple((x, y) for x, y in points)


def _ends(project: Project, index: int) -> tuple[str, str]:
    start, end = project.get("getlinknodes", index, kinds="ii")
    return project.text("getnodeid", start), project.text("getnodeid", end)
