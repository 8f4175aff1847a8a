"""Numbers and units, as people read them."""

from math import isfinite

from pipeloop.network import arguments
from pipeloop.network.case import Case

FLOW_UNITS = {"mcm_per_day": "million m³/day", "m3_per_s": "m³/s"}
DECIMALS = 10  # beyond these, a converted value has only the rounding of its conversion


def amount(value: float | None) -> str:
    """A cost to about seven digits, and never with an exponent."""
    if value is None or not isfinite(value):
        return "-"
    decimals = max(0, 7 - len(str(int(abs(value)))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def number(value: float | None) -> str:
    """A figure for reading: no exponent in large ones, and about five digits in small ones."""
    if value is not None and not hasattr(value, "__float__"):
        raise arguments.fault("value", "a number", value)
    if value is None or not isfinite(value):
        return "–"
    if abs(value) >= 1e4:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.5g}"


def money(value: float | None, case: Case) -> str:
    return f"{number(value)} {arguments.instance('case', case, Case).currency}".strip()


def percent(gap: float | None) -> str:
    return "-" if gap is None else f"{round(100 * gap, 4):.3g} %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def flow_unit(case: Case) -> str:
    return FLOW_UNITS[case.fluid.flow_unit]


def pressure_word(case: Case) -> str:
    return "pressure" if case.fluid.name == "gas" else "head"


def shown_word(case: Case) -> str:
    """What the values in the user's pressure unit are."""
    return "pressure" if case.unit("pressure").above else pressure_word(case)


def shown(case: Case, quantity: str, value: float | None, node: str | None = None) -> float | None:
    """A value in the user's unit, if it exists. A pressure needs its node, for the height."""
    if value is None or not isfinite(value):
        return None
    height_m = 0.0 if node is None else case.node_by_id[node].height_m
    return round(case.unit(quantity).shown(value, height_m), DECIMALS) + 0.0


def stated(
    case: Case, quantity: str, value: float, node: str | None = None, digits: int = 7
) -> str:
    """The same as text, with its unit."""
    converted = shown(case, quantity, value, node)
    return f"{number(converted and float(f'{converted:.{digits}g}'))} {case.unit(quantity).label}"


def titled(case: Case, title: str, quantity: str) -> str:
    """A column's heading. The quantity may also be "cost"."""
    label = case.currency if quantity == "cost" else case.unit(quantity).label
    return f"{title} ({label})" if label else title
