"""The tables of a case, and their columns."""

from dataclasses import replace
from functools import lru_cache

from pipeloop.formats.columns import Column
from pipeloop.network.fluids import Fluid, Gas

FORMAT = 1
NEWEST_FORMAT = 2  # written only where a reader of format 1 would misread the case
REQUIRED_TABLES = ("nodes", "pipes", "demands")
OPTIONAL_TABLES = (
    "catalogue",
    "elements",
    "envelopes",
    "curves",
    "free_injections",
    "pressure_limits",
    "outages",
    "statuses",
    "tank_states",
    "any_velocity",
)
TABLES = REQUIRED_TABLES + OPTIONAL_TABLES
TABLE_ALIASES = {"catalog": "catalogue"}
# The tables and columns that change the answer, and that format 1 would pass over.
SINCE_FORMAT_2 = {"statuses", "tank_states", "any_velocity"}
SINCE_FORMAT_2 |= {"minor_loss", "emitter_coefficient", "power_max_kw"}
# An element's setting stands in the column for the `setting_unit` of its kind.
SETTING_COLUMNS = {"": "setting", "m": "pressure_setting", "m3_per_s": "flow_setting"}

NODE_NAMES = ("node", "node id", "node name", "node index", "junction", "name")
_NODE_PHRASES = ("node", "id", "name", "customer", "source", "demand node")
_OF_A_NODE = "node id name customer source network meter"
_OF_A_PIPE = "pipe existing actual water gas"
_OF_A_LIMIT = "node customer demand service residual allowable allowed operating limit design"

# A table's columns, by the attribute that each one fills.
Columns = dict[str, Column]


@lru_cache(maxsize=16)
def columns_of(fluid: Fluid, is_free: bool = False) -> dict[str, Columns]:
    """The tables of a case folder. In a free layout, any table of nodes has `node_columns`."""
    in_scenario = {"scenario": Column("scenario")}  # empty: in every scenario
    node = _node("node", NODE_NAMES[1:])
    element = Column("element", required=True, aliases=("compressor", "pump", "id"))
    tables = {
        "nodes": {
            "id": _node("id", NODE_NAMES),
            **_pressure_limits(fluid, required=True),
            **_site(),
        },
        "pipes": {
            **_ends("pipe", needs_id=not is_free),
            "length_km": Column(
                "length", "length", "km", True, phrases=("length", "l"), open_ended=True
            ),
            **_size(fluid),
            "friction_factor": Column("friction_factor", "number"),
            "cost_factor": Column("cost_factor", "number"),
            **_flow_limits(fluid),
            **{n: Column(n, "flag") for n in ("fixed", "placeholder", "check_valve", "closed")},
            **_candidate(),
            "minor_loss": _MINOR_LOSS,
            **_lump_sum("reuse_cost"),
            "status": Column("status", phrases=("status",), also=_OF_A_PIPE),
        },
        "demands": {
            "scenario": Column("scenario", required=True),
            "node": node,
            "injection": _flow(fluid, "injection", required=True),
        },
        "catalogue": {
            "diameter_mm": _size(fluid)["diameter_mm"],
            "cost_per_km": Column(
                "cost",
                "price",
                "per_km",
                required=True,
                aliases=("unit cost", "price"),
                phrases=("total price", "price"),
                also="unit installed new pipe all",
                open_ended=True,
            ),
            **_size(fluid),
            "name": Column("name", phrases=("name", "id", "remark"), also="id name pipe product"),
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
            "diameter_mm": Column("diameter", "length", "mm", aliases=("inner diameter",)),
            **_candidate(),
            **_settings(fluid),
            "minor_loss": _MINOR_LOSS,
            "power_kw": Column("power", "power", "kw"),
            "power_max_kw": Column("power_max", "power", "kw", aliases=_either_way("power", "max")),
            "machine_head_kj_per_kg": Column("machine_head_kj_per_kg", "number"),
        },
        "envelopes": {
            "element": element,
            "flow": Column("flow_coefficient", "number", required=True),
            "inlet": Column("inlet_coefficient", "number", required=True),
            "outlet": Column("outlet_coefficient", "number", required=True),
            "bound": Column("bound", "number", required=True),
        },
        "curves": {
            "element": element,
            "flow": _flow(fluid, "flow", required=True),
            "head": Column("head", "head_difference", "m", required=True, aliases=("loss",)),
        },
        "free_injections": {
            **in_scenario,
            "node": node,
            "low": _flow(fluid, "injection_min", _either_way("injection", "min"), required=True),
            "high": _flow(fluid, "injection_max", _either_way("injection", "max"), required=True),
        },
        "pressure_limits": {**in_scenario, "node": node, **_pressure_limits(fluid, required=False)},
        "outages": {**in_scenario, "pipe": Column("pipe", required=True, aliases=("id",))},
        "statuses": {
            **in_scenario,
            "arc": Column("id", required=True, aliases=("element", "pipe")),
            "status": Column("status"),
            **_settings(fluid),
        },
        "tank_states": {**in_scenario, "node": node, "state": Column("state", required=True)},
        "any_velocity": {"scenario": Column("scenario", required=True)},
    }
    if is_free:
        tables["nodes"] = _node_columns(fluid)
        tables["demands"] = tables["nodes"] | {"id": node}
    return tables


def _node_columns(fluid: Fluid) -> Columns:
    """All that people list beside a node."""
    columns = {
        "id": _node("id", NODE_NAMES),
        **_pressure_limits(fluid, required=False),
        **_site(),
        "scenario": Column("scenario", phrases=("scenario",), also="name id demand design"),
        "role": Column("role", phrases=("type",), also="node"),
        "remark": Column("remark", phrases=("remark",)),
        "capacity": replace(
            _flow(fluid, "capacity"), phrases=("max source", "capacity"), also="source max demand"
        ),
        "injection": replace(
            _flow(fluid, "injection"), phrases=("injection", "source"), also="demand", labelled=True
        ),
        "demand": replace(
            _flow(fluid, "demand"),
            phrases=("demand", ""),
            also="node customer gas water hydrogen price scenario",  # "flow rate", "year 2030"
            labelled=True,
        ),
    }
    pressure = pressure_column(fluid, "fixed_pressure")
    stated = (
        "fixed pressure",
        "source pressure",
        "outlet pressure",
        "water depth",
        "initial level",
    )
    columns["fixed"] = replace(pressure, phrases=stated, also="node source fixed outlet operating")
    columns["pressure"] = replace(pressure, name="pressure", phrases=("pressure",), also="node")
    if not isinstance(fluid, Gas):
        levels = (
            "fixed head",
            "source head",
            "water level",
            "source level",
            "source height",
            "water ground height",
            "overflow height",
            "overflow level",
        )
        beside = "node source fixed top operating total hydraulic water"
        columns["level"] = Column("water_level", "head", "m", phrases=levels, also=beside)
        columns["head"] = Column(
            "head", "head", "m", phrases=("head",), also="total hydraulic line"
        )
        for end in ("min", "max"):
            columns[f"above_{end}"] = replace(
                pressure_column(fluid, f"pressure_{end}"),
                phrases=(*_limit_phrases(end), f"{end} residual head", f"{end} head above ground"),
                also=f"{_OF_A_LIMIT} head above ground",
                open_ended=end == "min",
            )
    return columns


def pressure_column(fluid: Fluid, name: str) -> Column:
    """A pressure as people state it: for water, above the ground."""
    return Column(
        name, "pressure" if isinstance(fluid, Gas) else "pressure_head", fluid.pressure_unit
    )


def roughness_column(fluid: Fluid) -> Column:
    if isinstance(fluid, Gas) or fluid.is_darcy_weisbach:
        return _ROUGHNESS_MM
    return Column(
        "hazen_williams_c",
        "number",
        aliases=("hazen williams", "hw c", "roughness"),
        phrases=("c", "hazen", "roughness"),
        also="c hazen roughness coefficient pipe",
    )


_ROUGHNESS_MM = Column(
    "roughness", "length", "mm", phrases=("roughness", "k", "ks"), also="k ks pipe wall absolute"
)
_MINOR_LOSS = Column("minor_loss", "number", aliases=("minor loss coefficient", "loss coefficient"))


def _either_way(quantity: str, end: str) -> tuple[str, ...]:
    return f"{end} {quantity}", f"{end}imum {quantity}", f"{quantity} {end}imum"


def _node(name: str, aliases: tuple[str, ...]) -> Column:
    return Column(name, required=True, aliases=aliases, phrases=_NODE_PHRASES, also=_OF_A_NODE)


def _site() -> Columns:
    def axis(name: str, *aliases: str) -> Column:
        also = "node coordinate coord"
        return Column(name, "number", "", False, aliases, True, (name,), also)

    return {
        "x": axis("x", "longitude", "lon", "easting"),
        "y": axis("y", "latitude", "lat", "northing"),
        "height_m": Column(
            "height",
            "length",
            "m",
            aliases=("elevation", "altitude"),
            phrases=("height", "ground", "level", "z"),
            also="node ground level above sea",
        ),
        "emitter_coefficient": Column("emitter_coefficient", "number"),
        "emitter_exponent": Column("emitter_exponent", "number"),
        "emitter_backflow": Column("emitter_backflow", "flag"),
    }


def _ends(what: str, needs_id: bool = True) -> Columns:
    def end(name: str, number: int, *others: str) -> Column:
        aliases = (f"{name} node", f"node {number}", *others, f"end {number}")
        return Column(name, required=True, aliases=aliases, phrases=(name,), also="node id name")

    return {
        "id": Column(
            "id",
            required=needs_id,
            aliases=(what, f"{what} id", "name"),
            phrases=(what, "id", "name"),
            also=f"{what} id name asset",
        ),
        "from_node": end("from", 1, "start node", "node a", "u/s node", "source", "inlet"),
        "to_node": end("to", 2, "end node", "node b", "d/s node", "target", "outlet"),
    }


def _lump_sum(name: str) -> Columns:
    """A cost for a whole pipe, which may also be given by its length."""
    return {
        name: Column(name, "money"),
        f"{name}_per_km": Column(f"{name}_rate", "price", "per_km", aliases=(name,)),
    }


def _candidate() -> Columns:
    return {**_lump_sum("build_cost"), "group": Column("group")}


def _size(fluid: Fluid) -> Columns:
    """All that says how wide a pipe is, and how rough. See `sizes`."""

    def diameter(name: str, *phrases: str, also: str = "") -> Column:
        also = f"{_OF_A_PIPE} diameter {also}"
        return Column(name, "length", "mm", phrases=phrases, also=also, takes_text=True)

    others = ("inner_diameter", "outer_diameter", "dn", "nps", "material")
    columns = {
        "diameter_mm": replace(
            diameter("diameter", "diameter", "d", also="material type per"),
            required=True,
            instead=others,
        ),
        "inner": replace(diameter("inner_diameter", "inner"), aliases=("id",)),
        "outer": diameter("outer_diameter", "outer", also="nominal"),
        "dn": replace(diameter("dn", "nominal", also="inner"), unit_optional=True),
        "nps": replace(diameter("nps", "nps"), unit_optional=True, unit="in"),
        "wall": Column(
            "wall_thickness",
            "length",
            "mm",
            phrases=("wall", "t", "s", "e"),
            also="pipe min nominal",
        ),
        "sdr": Column("sdr", phrases=("sdr", "dr"), also="pipe class"),
        "material": Column("material", phrases=("material", "type", "spec"), also="pipe type"),
        "roughness": roughness_column(fluid),
    }
    if columns["roughness"] is not _ROUGHNESS_MM:
        columns["darcy_roughness"] = _ROUGHNESS_MM  # which selects that law
    return columns


def _flow(fluid: Fluid, name: str, aliases: tuple[str, ...] = (), required: bool = False) -> Column:
    gas = fluid if isinstance(fluid, Gas) else None
    return Column(name, f"{fluid.name}_flow", fluid.flow_unit, required, aliases, gas=gas)


def _flow_limits(fluid: Fluid) -> Columns:
    return {
        f"flow_{end}": _flow(fluid, f"flow_{end}", _either_way("flow", end))
        for end in ("min", "max")
    }


def _limit_phrases(end: str) -> tuple[str, ...]:
    promises = ("delivery", "service", "contract", "guaranteed") if end == "min" else ()
    return tuple(f"{word} pressure" for word in (end, *promises))


def _pressure_limits(fluid: Fluid, required: bool) -> Columns:
    name = "pressure" if isinstance(fluid, Gas) else "head"
    return {
        f"pressure_{end}": Column(
            f"{name}_{end}",
            name,
            fluid.pressure_unit,
            required,
            (*_either_way(name, end), f"{name[0]} {end}"),
            phrases=(f"{end} head",) if name == "head" else _limit_phrases(end),
            also="node total allowed" if name == "head" else _OF_A_LIMIT,
            open_ended=(name, end) == ("pressure", "min"),
        )
        for end in ("min", "max")
    }


def _pressures(fluid: Fluid, sort: str, *names: str) -> Columns:
    """An element's attributes end in `_bar`, though for water they hold metres."""
    kind = ("pressure" if isinstance(fluid, Gas) else "head") + sort
    return {f"{name}_bar": Column(name, kind, fluid.pressure_unit) for name in names}


def _settings(fluid: Fluid) -> Columns:
    kind = "pressure" if isinstance(fluid, Gas) else "head_difference"
    return {
        "setting": Column("setting", "number", aliases=("speed",)),
        "pressure_setting": Column(
            "pressure_setting", kind, fluid.pressure_unit, False, ("setting",)
        ),
        "flow_setting": _flow(fluid, "flow_setting", ("setting",)),
    }
