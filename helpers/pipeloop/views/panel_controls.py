"""The panel's sliders and menus, and the question that they spell out."""

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from math import floor, isfinite
from pathlib import Path, PureWindowsPath
from typing import Any

import ipywidgets as widgets

from pipeloop import api, whatif
from pipeloop.formats import atomic
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError
from pipeloop.network.problem import TASKS

NETWORK_SUFFIXES = (".toml", ".xlsx", ".zip", ".net", ".m", ".inp", ".json", ".geojson")
MOST_SCENARIOS_AT_FIRST = 10
WIDEST_RANGE = 1000.0  # in bar or m; a maximum further above the minimum means no limit
FATES: dict[str, Callable[[Case, str], Case] | None] = {
    "as it is": None,
    "not to be looped": whatif.without_looping,
    "taken out": whatif.without_pipe,
    "at risk of being lost": whatif.with_outages,
}


def control(kind: type, description: str, name: str, **options: Any) -> Any:
    """A widget of the panel's one size. Its CSS class lets a browser test find it."""
    if "Slider" in kind.__name__:
        options["continuous_update"] = False
    widget = kind(
        description=description,
        style={"description_width": "118px"},
        layout={"width": "auto", "min_width": "0"},
        **options,
    )
    return widget.add_class(f"pipeloop-{name}")


@dataclass(frozen=True)
class Question:
    """The controls' values at one moment."""

    base: Case
    scenario: str | None
    task: str
    max_loops: int
    scale: float
    hydrogen: bool
    customer: str | None
    factor: float
    minimum: float | None  # in the user's unit
    pipe: str | None
    fate: str

    def case(self) -> Case:
        case = self.base if self.scenario is None else self.base.select(self.scenario)
        if self.customer is not None and self.factor != 1:
            case = whatif.with_demand(case, self.customer, factor=self.factor)
        if self.customer is not None and self.minimum is not None:
            height_m = case.node_by_id[self.customer].height_m
            minimum = case.unit("pressure").converted(self.minimum, height_m)
            case = whatif.with_pressure_limits(case, self.customer, minimum=minimum)
        if self.hydrogen:
            case = whatif.with_hydrogen(case)
        if self.pipe is not None and (change := FATES[self.fate]) is not None:
            case = change(case, self.pipe)
        return case.scaled(self.scale)


class Controls:
    """The controls for one case. Calls `changed` once for each thing that the user does.

    A browser answers a new range with the slider's old value, as if the user had chosen it.
    So no range is ever changed: another case or customer gets new sliders.
    """

    def __init__(self, case: Case, task: str, max_loops: int, changed: Callable[[], None]) -> None:
        self._case, self._changed = case, changed
        names = [(scenario.name, scenario.name) for scenario in case.scenarios]
        together = [("all together", None)] if len(names) > 1 else []
        first = int(len(names) > MOST_SCENARIOS_AT_FIRST)
        pipes = [(f"{p.id}: {p.from_node} – {p.to_node}", p.id) for p in case.pipes]
        is_gas = case.fluid.name == "gas"
        menu, slider = partial(self._new, widgets.Dropdown), partial(self._new, widgets.FloatSlider)
        self.scenario = menu("scenario", "scenario", options=together + names, index=first)
        self.task = menu("task", "task", options=TASKS, value=task)
        self.max_loops = self._new(
            widgets.IntSlider, "most loops", "loops", value=max_loops, min=1, max=4
        )
        self.scale = slider("all demands ×", "scale", value=1, min=0.05, max=3, step=0.05)
        self.hydrogen = self._new(
            widgets.Checkbox, "hydrogen, same energy", "hydrogen", disabled=not is_gas
        )
        self.customer = menu("customer", "customer", options=_customers(case))
        self.pipe = menu("pipe", "pipe", options=pipes)
        self.fate = menu("is", "fate", options=list(FATES))
        self._demand_column = widgets.VBox()
        self._fit_to_customer()

    def columns(self, case_menu: Any) -> list[Any]:
        return [
            widgets.VBox([case_menu, self.scenario, self.task, self.max_loops]),
            self._demand_column,
            widgets.VBox([self.hydrogen, self.pipe, self.fate]),
        ]

    def question(self) -> Question:
        moved = self.minimum.value != self._own_minimum
        return Question(
            self._case,
            self.scenario.value,
            self.task.value,
            self.max_loops.value,
            self.scale.value,
            self.hydrogen.value,
            self.customer.value,
            self.factor.value,
            self.minimum.value if moved else None,
            self.pipe.value,
            self.fate.value,
        )

    def _new(self, kind: type, description: str, name: str, **options: Any) -> Any:
        widget = control(kind, description, name, **options)
        widget.observe(self._on_value, "value")
        return widget

    def _on_value(self, change: Any) -> None:
        if change.owner in (self.customer, self.scenario):
            self._fit_to_customer()
        self._changed()

    def _fit_to_customer(self) -> None:
        case, id = self._case, self.customer.value
        node = case.nodes[0] if id is None else case.node_by_id[id]
        scenario = case.scenario(self.scenario.value or case.scenarios[0].name)
        low, high = case.pressure_limits(node, scenario)
        unit = case.unit("pressure")
        bottom = 0.0 if case.fluid.name == "gas" else node.height_m
        low = low if isfinite(low) else bottom
        ends = bottom, low, high if high < low + WIDEST_RANGE else low + WIDEST_RANGE / 10
        bottom, low, high = (unit.shown(end, node.height_m) for end in ends)
        step = 0.5 if high - low > 10 else 0.01
        slider = partial(self._new, widgets.FloatSlider, disabled=id is None)
        self.factor = slider("its demand ×", "factor", value=1, max=5, step=0.05)
        self.minimum = slider(
            f"its minimum ({unit.label})",
            "minimum",
            value=low,
            min=floor(min(low, max(bottom, 0.0))),
            max=high,
            step=step,
            readout_format=".1f" if step > 0.1 else ".2f",
        )
        self._own_minimum = self.minimum.value
        self._demand_column.children = [self.scale, self.customer, self.factor, self.minimum]


def _customers(case: Case) -> list[str]:
    """The nodes that take a fixed demand and never supply, the largest first."""
    demands: dict[str, float] = {}
    others = {id for scenario in case.scenarios for id in scenario.free}
    for scenario in case.scenarios:
        for id, injection in scenario.injections.items():
            if injection > 0:
                others.add(id)
            elif injection < 0:
                demands[id] = min(injection, demands.get(id, 0.0))
    return sorted((id for id in demands if id not in others), key=demands.__getitem__)


def uploaded_case(files: Iterable[Mapping[str, Any]]) -> Case:
    """One network file, a .net with its .scn files, or all the files of a case folder."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary, "upload")
        for file in files:
            atomic.write_bytes(folder / PureWindowsPath(file["name"]).name, bytes(file["content"]))
        paths = sorted(folder.glob("*"))
        networks = [path for path in paths if path.suffix.lower() in NETWORK_SUFFIXES]
        if len(networks) != 1:
            raise InputError(
                f"Upload one network, not {len(networks)}: an .xlsx, .zip, .m, .inp or .json, "
                "a .net with its .scn, or a case.toml together with its .csv files."
            )
        suffix = networks[0].suffix.lower()
        companions = {".toml": ".csv", ".net": ".scn"}.get(suffix)
        unused = [p.name for p in paths if p != networks[0] and p.suffix.lower() != companions]
        if unused:
            raise InputError(f"{', '.join(unused)}: not part of {networks[0].name}. Leave it out.")
        try:
            return api.load(networks[0], scenario=[p for p in paths if p.suffix.lower() == ".scn"])
        except InputError as error:
            faults = (fault.replace(f"{folder}{os.sep}", "") for fault in error.faults)
            raise InputError(*faults) from error
