"""The gas of a pandapipes file, with the file's own density, viscosity and compressibility."""

from typing import Any

import numpy as np

from pipeloop.formats.gas_settings import gas_from
from pipeloop.formats.pandapipes.document import Document, class_of, number, unwrapped
from pipeloop.network.errors import InputError
from pipeloop.network.gas import AIR_DENSITY_KG_PER_M3, Gas

NORMAL_K = 273.15
MJ_PER_KWH = 3.6
TOLERATED_BEND = 0.005  # of the compressibility, away from a straight line


def read_gas(document: Document, temperature_k: float, highest_bar: float, notes: list[str]) -> Gas:
    place = f"{document.file}, fluid"
    fluid = unwrapped(document.parts.get("fluid"), place)
    properties = fluid.get("all_properties") if isinstance(fluid, dict) else None
    if not isinstance(properties, dict) or "density" not in properties:
        raise InputError(
            f"{document.file} has no fluid with a density. "
            'Give it one with pandapipes.create_fluid_from_lib(net, "hgas").'
        )
    if not unwrapped(fluid.get("is_gas", fluid.get("fluid_type") == "gas"), place):
        raise InputError(
            f'{place}: "{fluid.get("name")}" is a liquid, and only gas is read from pandapipes. '
            "Give a water network as an EPANET .inp or as a workbook."
        )

    def value(name: str, at: float) -> float:
        return _value(properties[name], at, f"{place}: {name}")

    density = value("density", NORMAL_K)
    settings = {"temperature_k": temperature_k, "relative_density": density / AIR_DENSITY_KG_PER_M3}
    if "viscosity" in properties:
        settings["viscosity_pa_s"] = value("viscosity", temperature_k)
    if "higher_heating_value" in properties and (heat := value("higher_heating_value", NORMAL_K)):
        settings["calorific_value_mj_per_m3"] = MJ_PER_KWH * heat * density
    if "compressibility" in properties:
        pressures = np.linspace(1.0, max(highest_bar, 2.0), 9)
        z = np.array([value("compressibility", pressure) for pressure in pressures])
        slope, start = np.polyfit(pressures, z, 1).round(12).tolist()
        settings |= {"compressibility": start, "compressibility_per_bar": slope}
        if (bend := np.abs(start + slope * pressures - z).max()) > TOLERATED_BEND:
            notes.append(f"The compressibility is taken as a line, which is off by {bend:.2g}.")
    try:
        return gas_from(settings).with_physics("real", is_default=True)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _value(wrapped: Any, at: float, place: str) -> float:
    """A property at a temperature or, for the compressibility, at a pressure."""
    kind, data = class_of(wrapped).removeprefix("FluidProperty"), unwrapped(wrapped, place)
    data = data if isinstance(data, dict) else {}

    def one(key: str) -> float:
        return number(data.get(key), f"{place}: {key}")

    def many(key: str) -> list[float]:
        values = unwrapped(data.get(key), place)
        return [number(item, f"{place}: {key}") for item in values] if type(values) is list else []

    if kind == "Constant":
        return one("value")
    if kind == "Linear":
        return one("offset") + one("slope") * at
    if kind == "Sutherland" and one("t0") > 0 <= one("t_sutherland"):
        constant = one("t_sutherland")
        return one("eta0") * (one("t0") + constant) / (at + constant) * (at / one("t0")) ** 1.5
    if kind == "InterExtra" and len(set(many("x"))) == len(many("x")) == len(many("y")) > 1:
        points = sorted(zip(many("x"), many("y"), strict=True))
        after = min(max(sum(x < at for x, _ in points), 1), len(points) - 1)
        (x0, y0), (x1, y1) = points[after - 1 : after + 1]
        return y0 + (y1 - y0) * (at - x0) / (x1 - x0)
    raise InputError(
        f'{place} is a "{class_of(wrapped)[:60]}" that cannot be read. '
        "Give it as a constant, a line or a table of values."
    )
