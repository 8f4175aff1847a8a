"""A GasLib .cs file: the most that each station's machines can compress."""

from xml.etree.ElementTree import Element

import numpy as np

from pipeloop.formats.gaslib import xml
from pipeloop.network.errors import InputError
from pipeloop.network.gas import Gas
from pipeloop.network.units import ATMOSPHERE_BAR

PER_MINUTE = xml.Units({"per_min": 1.0})
VOLUME_FLOWS_M3_PER_S = np.geomspace(1e-2, 1e3, 4000)  # at the inlet; wider than any machine's


def largest_heads(data: bytes, file: str, gas: Gas) -> dict[str, float]:
    """By station, the adiabatic head in kJ/kg of its best configuration at its best flow."""
    heads = {}
    for station in xml.parse(data, file, "compressorStations").iterfind("compressorStation"):
        entries = [xml.Entry(tag, file) for tag in station.iterfind("compressors/*")]
        machines = {entry.attribute("id"): _head(entry, gas) for entry in entries}
        totals = [
            sum(_stage_head(stage, machines, file) for stage in configuration.iterfind("stage"))
            for configuration in station.iterfind("configurations/configuration")
        ]
        if head := max(totals or machines.values(), default=0.0):
            heads[station.get("id", "")] = round(head, 2)
    return heads


def _stage_head(stage: Element, machines: dict[str, float], file: str) -> float:
    """Machines in parallel all work against the same head."""
    ids = [tag.get("id", "") for tag in stage.iterfind("compressor")]
    if unknown := [id for id in ids if id not in machines]:
        raise InputError(f'{file}: a <stage> has the unknown compressor "{unknown[0]}".')
    return min((machines[id] for id in ids), default=0.0)


def _head(machine: xml.Entry, gas: Gas) -> float:
    if machine.kind == "pistonCompressor":
        ratio = max(machine.value("maximalCompressionRatio", xml.NUMBER), 1.0)
        return float(gas.head_kj_per_kg(ATMOSPHERE_BAR, ratio * ATMOSPHERE_BAR))

    def coefficients(name: str, count: int) -> np.ndarray:
        return np.array([machine.value(f"{name}_coeff_{i + 1}", xml.NUMBER) for i in range(count)])

    def along_flow(quadratic: np.ndarray) -> np.ndarray:
        return np.polyval(quadratic[::-1], VOLUME_FLOWS_M3_PER_S)

    # The top of the characteristic diagram is the isoline of the highest speed, from the surge
    # line to the choke line. The fits mean nothing beyond it.
    speed = machine.value("speedMax", PER_MINUTE)
    top = along_flow(coefficients("n_isoline", 9).reshape(3, 3) @ [1.0, speed, speed * speed])
    surge, choke = (along_flow(coefficients(line, 3)) for line in ("surgeline", "chokeline"))
    inside = np.flatnonzero((top <= surge) & (top >= choke) & (top > 0))
    if not len(inside):
        raise InputError(f"{machine.place}: its characteristic diagram is empty.")
    first_run = inside[inside - inside[0] == np.arange(len(inside))]
    return float(top[first_run].max())
