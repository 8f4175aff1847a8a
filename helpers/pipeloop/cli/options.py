"""The options that commands share."""

from collections.abc import Callable
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

CaseArgument = Annotated[
    str,
    typer.Argument(
        metavar="CASE",
        help="A built-in name, a case folder, an .xlsx, a GasLib .net or .zip, a matgas .m, "
        "an EPANET .inp, a pandapipes .json or a .geojson.",
    ),
]
Scenario = Annotated[
    list[str] | None,
    typer.Option(
        "--scenario",
        metavar="NAME",
        help="A scenario, or a GasLib .scn file. Repeat it for one design for several. "
        "Default: all, but of an .inp its start; there, peak is the hour of most demand, and all "
        "is every step of the run.",
    ),
]
Scale = Annotated[float, typer.Option("--scale", metavar="F", help="Multiply every injection.")]
Flat = Annotated[bool, typer.Option("--flat", help="Ignore the node heights of a gas network.")]
Passive = Annotated[bool, typer.Option("--passive", help="Contract the active elements.")]
Catalogue = Annotated[
    str | None,
    typer.Option(
        "--catalogue",
        metavar="FILE|NAME",
        help="Diameters and prices: a table, identical or li-2023.",
    ),
]
MinPressure = Annotated[
    str | None,
    typer.Option(
        "--min-pressure",
        metavar="P|FILE",
        help="For all nodes or by node: 23mbarg, 40psi. Bare: bar absolute, or m.",
    ),
]
MaxPressure = Annotated[
    str | None,
    typer.Option("--max-pressure", metavar="P|FILE", help="Likewise."),
]
MaxVelocity = Annotated[
    str | None, typer.Option("--max-velocity", metavar="V", help="In every pipe. Bare: m/s.")
]
MaxRatio = Annotated[
    float | None,
    typer.Option("--max-ratio", metavar="R", help="Of every compressor (GasLib's default: 2)."),
]
CustomersOnly = Annotated[
    bool, typer.Option("--customers-only", help="--min-pressure binds only nodes with a demand.")
]
Pipes = Annotated[
    str | None, typer.Option("--pipes", metavar="FILE|ID,ID", help="Only these pipes may change.")
]
Physics = Annotated[
    str | None,
    typer.Option(
        "--physics", metavar="real|constant", help="The gas law: real gas, or that of the papers."
    ),
]
Design = Annotated[
    Path | None,
    typer.Option("--design", metavar="RESULT.json", help="Build this result's design first."),
]
FireFlow = Annotated[
    float | None,
    typer.Option(
        "--fire-flow", metavar="Q", help="Q l/s more at each customer or hydrant in turn."
    ),
]
FirePressure = Annotated[
    float | None,
    typer.Option("--fire-pressure", metavar="P", help="Every customer keeps P m during a fire."),
]
Hydrants = Annotated[
    str | None,
    typer.Option("--hydrants", metavar="FILE|ID,ID", help="Where fires are. Default: customers."),
]
OutNetwork = Annotated[
    Path | None,
    typer.Option(
        "--out-network", metavar="FILE.json", help="Write your pandapipes network with the design."
    ),
]
Gap = Annotated[float, typer.Option("--gap", metavar="G", help="Stop at this relative gap.")]
TimeLimit = Annotated[
    float, typer.Option("--time-limit", metavar="SECONDS", help="Then return the best so far.")
]
Threads = Annotated[int | None, typer.Option("--threads", metavar="N", help="Cores to use.")]
Stats = Annotated[
    bool, typer.Option("--stats", help="Also print the engine's time and successes by component.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out",
        metavar="FILE",
        help="Write the result: .json, a report (.html, .xlsx), a map (.geojson), "
        "or a water design (.inp).",
    ),
]


def takes_case_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `pipeloop.load`, which it gets as its `load_options`."""
    shared = signature(_load_options).parameters
    own = [p for p in signature(command).parameters.values() if p.name != "load_options"]

    def extended(**values: Any) -> None:
        load_options = {name: values.pop(name) for name in shared}
        command(**values, load_options=load_options)

    parameters = [*own, *shared.values()]
    extended.__doc__ = command.__doc__
    extended.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    extended.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    return extended


def _load_options(
    scenario: Scenario = None,
    scale: Scale = 1,
    flat: Flat = False,
    passive: Passive = False,
    catalogue: Catalogue = None,
    min_pressure: MinPressure = None,
    max_pressure: MaxPressure = None,
    max_velocity: MaxVelocity = None,
    max_ratio: MaxRatio = None,
    customers_only: CustomersOnly = False,
    pipes: Pipes = None,
    physics: Physics = None,
) -> None:
    """The keyword arguments of `pipeloop.load`, as Typer reads them from a signature."""
