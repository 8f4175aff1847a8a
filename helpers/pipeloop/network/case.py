"""A network with its demands and prices."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from importlib import import_module
from math import copysign, inf
from typing import TYPE_CHECKING, Any

from pipeloop.network import arguments
from pipeloop.network.catalogue import Catalogue
from pipeloop.network.elements import Arc, Element, Node, Pipe
from pipeloop.network.errors import InputError, listed
from pipeloop.network.fluids import Fluid, Gas, Water
from pipeloop.network.gas_gauge import with_gas
from pipeloop.network.gas_zones import typical_pressures
from pipeloop.network.units import OWN_UNITS, Unit

if TYPE_CHECKING:
    from pandas import DataFrame

Interval = tuple[float, float]


@dataclass(frozen=True)
class Scenario:
    """One demand. Sources are positive. Without free injections, the injections add up to zero."""

    name: str
    injections: Mapping[str, float]
    free: Mapping[str, Interval] = field(default_factory=dict)  # added to a node's fixed injection
    pressure_limits: Mapping[str, Interval] = field(default_factory=dict)  # beside the nodes' own
    outages: tuple[str, ...] = ()  # pipes that are lost; loops beside them still work
    statuses: Mapping[str, str] = field(default_factory=dict)  # by arc: open, closed or active
    settings: Mapping[str, float] = field(default_factory=dict)  # in the place of elements' own
    empty_tanks: tuple[str, ...] = ()  # nodes that give nothing
    full_tanks: tuple[str, ...] = ()  # nodes that take nothing
    any_velocity: bool = False  # the case's velocity limit is lifted, as during a fire

    def element(self, element: Element) -> Element:
        """The element with this scenario's status and setting."""
        if element.id in self.settings:
            element = replace(element, setting=self.settings[element.id])
        if status := self.statuses.get(element.id):
            element = replace(element, modes=() if status == "active" else (status,))
        return element

    def closes(self, pipe: Pipe) -> bool:
        """Whether the pipe is closed, and its loops with it."""
        return self.statuses.get(pipe.id, "closed" if pipe.closed else "open") == "closed"

    def directions(self, arc: Arc) -> tuple[bool, bool]:
        """Whether the tanks at an arc's ends let it flow forward, and backward."""
        return (
            arc.from_node not in self.empty_tanks and arc.to_node not in self.full_tanks,
            arc.to_node not in self.empty_tanks and arc.from_node not in self.full_tanks,
        )

    @property
    def total(self) -> float:
        """The fixed flow through the network."""
        supply = sum(value for value in self.injections.values() if value > 0)
        demand = -sum(value for value in self.injections.values() if value < 0)
        return max(supply, demand)

    @cached_property
    def smallest_injection(self) -> float:
        """Of those that are not zero, whatever their sign."""
        return min((abs(value) for value in self.injections.values() if value), default=0.0)

    def scaled(self, factor: float) -> "Scenario":
        return replace(
            self,
            injections={node: factor * value for node, value in self.injections.items()},
            free={node: (factor * low, factor * high) for node, (low, high) in self.free.items()},
        )


@dataclass(frozen=True, repr=False)
class Case:
    """An immutable network. Every change returns a new case."""

    name: str
    fluid: Fluid
    nodes: tuple[Node, ...]
    pipes: tuple[Pipe, ...]
    scenarios: tuple[Scenario, ...]
    elements: tuple[Element, ...] = ()
    catalogue: Catalogue | None = None
    velocity_max_m_per_s: float = inf
    currency: str = ""
    source: str = ""
    notes: tuple[str, ...] = ()  # every simplification made while reading or changing it
    scale: float = 1.0  # the factor that the injections have already been multiplied by
    frozen_flows: Mapping[str, float] | None = None  # see `frozen_at`
    units: Mapping[str, Unit] = field(default_factory=dict, compare=False)  # of the user's file
    origin: Any = field(default=None, compare=False)  # what a reader keeps to write the file back
    loops_stay_open: bool = False  # otherwise each of several scenarios may shut loops

    @staticmethod
    def from_tables(fluid: str, **tables: Any) -> "Case":
        """A checked case from DataFrames with the columns of a case folder.

        Other keywords are the settings of case.toml.
        """
        return import_module("pipeloop.formats.frames").case_from_frames(fluid, **tables)

    def tables(self) -> "dict[str, DataFrame]":
        """The tables of the case folder, which `from_tables` takes back."""
        return import_module("pipeloop.formats.frames").frames_of(self)

    def unit(self, quantity: str) -> Unit:
        """The unit in which the user typed a quantity, such as "pressure" or "flow"."""
        return self.units.get(quantity) or OWN_UNITS[self.fluid.name][quantity]

    @cached_property
    def node_by_id(self) -> Mapping[str, Node]:
        return {node.id: node for node in self.nodes}

    @cached_property
    def arc_by_id(self) -> Mapping[str, Arc]:
        """Pipes and other elements, which share one set of ids."""
        arcs: tuple[Arc, ...] = (*self.pipes, *self.elements)
        return {arc.id: arc for arc in arcs}

    @property
    def sources(self) -> tuple[Node, ...]:
        """The nodes that feed in, or may, in any scenario."""
        ids = {id for s in self.scenarios for id, value in s.injections.items() if value > 0}
        ids.update(id for scenario in self.scenarios for id in scenario.free)
        return tuple(node for node in self.nodes if node.id in ids)

    def scenario(self, name: str) -> Scenario:
        for scenario in self.scenarios:
            if scenario.name == name:
                return scenario
        names = [scenario.name for scenario in self.scenarios]
        offered = ", ".join(
            get_close_matches(arguments.text("scenario", name), names, n=5) or names[:5]
        )
        raise InputError(f'{self.name} has no scenario "{name}". Try one of: {offered}.')

    def select(self, *names: str) -> "Case":
        """The case with these scenarios alone."""
        chosen = {scenario.name: scenario for scenario in map(self.scenario, names)}
        return replace(self, scenarios=tuple(chosen.values()))

    def scaled(self, factor: float) -> "Case":
        """The case with every injection multiplied."""
        factor = arguments.number("scale", factor, above=0)
        scenarios = tuple(scenario.scaled(factor) for scenario in self.scenarios)
        return replace(self, scenarios=scenarios, scale=self.scale * factor)

    def flattened(self) -> "Case":
        """A gas network without its heights. Heads include theirs, so water is unchanged."""
        if self.fluid.name != "gas" or not any(node.height_m for node in self.nodes):
            return self
        nodes = tuple(replace(node, height_m=0.0) for node in self.nodes)
        return replace(self, nodes=nodes, notes=(*self.notes, "Node heights are ignored."))

    def with_max_ratio(self, ratio: float) -> "Case":
        """The case in which every compressor can raise the pressure by at most this factor."""
        if not arguments.number("max_ratio", ratio, infinite=True) >= 1:
            raise InputError(f"The compression ratio must be 1 or more, not {ratio}.")
        if not any(element.kind == "compressor" for element in self.elements):
            raise InputError(f"{self.name} has no compressor, so a compression ratio has no use.")
        elements = tuple(
            replace(element, ratio_max=ratio) if element.kind == "compressor" else element
            for element in self.elements
        )
        note = f"The largest compression ratio is set to {ratio:g} for every compressor."
        return replace(self, elements=elements, notes=(*self.notes, note))

    def with_physics(self, physics: str, is_default: bool = False) -> "Case":
        """The gas network under the law "real" or "constant". Gauge limits stay gauge."""
        if not isinstance(self.fluid, Gas):
            raise InputError(f"{self.name} is a water network, and physics is a choice for gas.")
        return with_gas(self, self.fluid.with_physics(physics, is_default))

    def only_changing(self, pipes: Iterable[str]) -> "Case":
        """The case in which a design may change these pipes, and no others."""
        chosen = set(arguments.names("pipes", pipes))
        if unknown := sorted(chosen - {pipe.id for pipe in self.pipes}):
            raise InputError(f"{self.name} has no pipe {listed(unknown)}. Check the list of pipes.")
        has_placeholders = any(pipe.placeholder for pipe in self.pipes)  # `size` takes only those
        changed = (
            replace(pipe, fixed=False, placeholder=has_placeholders)
            if pipe.id in chosen
            else replace(pipe, fixed=True)
            for pipe in self.pipes
        )
        return replace(self, pipes=tuple(changed))

    @property
    def is_real_gas(self) -> bool:
        return isinstance(self.fluid, Gas) and self.fluid.is_real

    @property
    def is_frozen(self) -> bool:
        return self.frozen_flows is not None

    @cached_property
    def has_pipe_curves(self) -> bool:
        """Whether a wall's friction follows the flow, so that no power law describes it."""
        return self.is_real_gas or (self.friction_depends_on_flow and not self.is_frozen)

    @cached_property
    def typical_pressure(self) -> Mapping[str, float]:
        """By node: where real gas is weighed and has its viscosity. Other fluids need none."""
        return typical_pressures(self.nodes, self.arc_by_id.values()) if self.is_real_gas else {}

    @property
    def friction_depends_on_flow(self) -> bool:
        """Whether this is water under Darcy-Weisbach."""
        return isinstance(self.fluid, Water) and self.fluid.is_darcy_weisbach

    def frozen_at(self, flows: Mapping[str, float]) -> "Case":
        """The case whose constant resistances obey Darcy-Weisbach exactly at these flows."""
        return replace(self, frozen_flows=flows) if self.friction_depends_on_flow else self

    def pressure_limits(self, node: Node, scenario: Scenario) -> Interval:
        low, high = scenario.pressure_limits.get(node.id, (-inf, inf))
        return max(low, node.pressure_min), min(high, node.pressure_max)

    def height_weight(self, node: Node) -> float:
        """The factor that gives a fluid at rest one potential at all heights."""
        return self.fluid.height_weight(node.height_m, self.typical_pressure.get(node.id))

    def potential(self, node: Node, pressure: float) -> float:
        """The quantity whose difference drives a pipe's flow. It has the pressure's sign."""
        if isinstance(pressure, int | float) and pressure < 0:  # it may be a solver's variable
            return -self.potential(node, -pressure)
        return self.height_weight(node) * self.fluid.potential(pressure)

    def pressure(self, node: Node, potential: float) -> float:
        """The inverse of `potential`. Gas that cannot reach a node has a pressure of zero."""
        if potential < 0 and self.fluid.name == "gas":
            return 0.0
        return float(self.fluid.pressure(potential / self.height_weight(node)))

    def signed_pressure(self, node: Node, potential: float) -> float:
        """As `pressure`, but it goes on falling in overloaded gas."""
        return copysign(self.pressure(node, abs(potential)), potential)

    def __repr__(self) -> str:
        return (
            f"<Case {self.name}: {self.fluid.name}, {len(self.nodes)} nodes, "
            f"{len(self.pipes)} pipes, {len(self.elements)} other elements, "
            f"{len(self.scenarios)} scenarios>"
        )
