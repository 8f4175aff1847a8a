"""The tables of a case, and their columns."""

from pipeloop.formats.columns import Column
from pipeloop.network.fluids import Fluid, Gas

FORMAT = 1
NEWEST_FORMAT = 2  # written only where a reader of format 1 would misread the case
REQUIRED_TABLES = ("nodes", "pipes", "demands")
OPTIONAL_TABLES = (
    "catalogue",
    "elements",
    "envelopes",
    "free_injections",
    "pressure_limits",
    "outages",
)
TABLES = REQUIRED_TABLES + OPTIONAL_TABLES
TABLE_ALIASES = {"catalog": "catalogue"}

NODE_NAMES = ("node", "node id", "node name", "node index", "junction", "name")

# A table's columns, by the attribute that each one fills.
Columns = dict[str, Column]


def columns_of(fluid: Fluid) -> dict[str, Columns]:
    scenario = Column("scenario", required=True)
    in_scenario = {"scenario": Column("scenario")}  # empty: in every scenario
    node = Column("node", required=True, aliases=NODE_NAMES[1:])
    return {
        "nodes": {
            "id": Column("id", required=True, aliases=NODE_NAMES),
            **_pressure_limits(fluid, required=True),
            "x": Column("x", "number", aliases=("longitude", "lon"), unit_optional=True),
            "y": Column("y", "number", aliases=("latitude", "lat"), unit_optional=True),
            "height_m": Column("height", "length", "m", aliases=("elevation", "altitude")),
        },
        "pipes": {
            **_ends("pipe"),
            "length_km": Column("length", "length", "km", required=True),
            "diameter_mm": _diameter(required=True),
            "roughness": _roughness(fluid),
            "friction_factor": Column("friction_factor", "number"),
            "cost_factor": Column("cost_factor", "number"),
            **_flow_limits(fluid),
            **{n: Column(n, "flag") for n in ("fixed", "placeholder", "check_valve", "closed")},
            **_candidate(),
        },
        "demands": {
            "scenario": scenario,
            "node": node,
            "injection": _flow(fluid, "injection", required=True),
        },
        "catalogue": {
            "diameter_mm": _diameter(required=True),
            "cost_per_km": Column(
                "cost", "price", "per_km", required=True, aliases=("unit cost", "price")
            ),
            "roughness": _roughness(fluid),
            "flow_max": _flow_limits(fluid)["flow_max"],
        },
        "elements": {
            **_ends("element"),
            "kind": Column("kind", required=True, aliases=("type",)),
            "modes": Column("modes"),
            **_flow_limits(fluid),
            "ratio_min": Column("ratio_min", "number", aliases=_either_way("ratio", "min")),
            "ratio_max": Column("ratio_max", "number", aliases=_either_way("ratio", "max")),
            **_pressures(fluid, "_difference", "drop_min", "drop_max"),
            **_pressures(fluid, "", "inlet_min", "inlet_max", "outlet_min", "outlet_max"),
            **_pressures(fluid, "_difference", "inlet_loss", "outlet_loss", "loss"),
            "drag_factor": Column("drag_factor", "number"),
            "diameter_mm": _diameter(required=False),
            **_candidate(),
        },
        "envelopes": {
            "element": Column("element", required=True, aliases=("compressor", "id")),
            "flow": Column("flow_coefficient", "number", required=True),
            "inlet": Column("inlet_coefficient", "number", required=True),
            "outlet": Column("outlet_coefficient", "number", required=True),
            "bound": Column("bound", "number", required=True),
        },
        "free_injections": {
            **in_scenario,
            "node": node,
            "low": _flow(fluid, "injection_min", _either_way("injection", "min"), required=True),
            "high": _flow(fluid, "injection_max", _either_way("injection", "max"), required=True),
        },
        "pressure_limits": {**in_scenario, "node": node, **_pressure_limits(fluid, required=False)},
        "outages": {**in_scenario, "pipe": Column("pipe", required=True, aliases=("id",))},
    }


def _either_way(quantity: str, end: str) -> tuple[str, ...]:
    return f"{end} {quantity}", f"{end}imum {quantity}", f"{quantity} {end}imum"


def _ends(what: str) -> Columns:
    return {
        "id": Column("id", required=True, aliases=(what, f"{what} id", "name")),
        "from_node": Column("from", required=True, aliases=("from node", "node 1", "start node")),
        "to_node": Column("to", required=True, aliases=("to node", "node 2", "end node")),
    }


def _candidate() -> Columns:
    return {
        "build_cost": Column("build_cost", "number", unit_optional=True),
        "group": Column("group"),
    }


def _diameter(required: bool) -> Column:
    return Column("diameter", "length", "mm", required, aliases=("inner diameter",))


def _roughness(fluid: Fluid) -> Column:
    if isinstance(fluid, Gas) or fluid.is_darcy_weisbach:
        return Column("roughness", "length", "mm")
    return Column("hazen_williams_c", "number", aliases=("hazen williams", "hw c", "roughness"))


def _flow(fluid: Fluid, name: str, aliases: tuple[str, ...] = (), required: bool = False) -> Column:
    return Column(name, f"{fluid.name}_flow", fluid.flow_unit, required, aliases)


def _flow_limits(fluid: Fluid) -> Columns:
    return {
        f"flow_{end}": _flow(fluid, f"flow_{end}", _either_way("flow", end))
        for end in ("min", "max")
    }


def _pressure_limits(fluid: Fluid, required: bool) -> Columns:
    name, kind = ("pressure", "pressure") if isinstance(fluid, Gas) else ("head", "length")
    return {
        f"pressure_{end}": Column(
            f"{name}_{end}",
            kind,
            fluid.pressure_unit,
            required,
            (*_either_way(name, end), f"{name[0]} {end}"),
        )
        for end in ("min", "max")
    }


def _pressures(fluid: Fluid, sort: str, *names: str) -> Columns:
    """An element's attributes end in `_bar`, though for water they hold metres."""
    kind = ("pressure" if isinstance(fluid, Gas) else "head") + sort
    return {f"{name}_bar": Column(name, kind, fluid.pressure_unit) for name in names}
