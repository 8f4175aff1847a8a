"""Numbers and units, as people read them."""

from math import isfinite

from pipeloop.network.case import Case

FLOW_UNITS = {"mcm_per_day": "million m³/day", "m3_per_s": "m³/s"}


def amount(value: float | None) -> str:
    """A cost to about seven digits, and never with an exponent."""
    if value is None or not isfinite(value):
        return "-"
    decimals = max(0, 7 - len(str(int(abs(value)))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def number(value: float | None) -> str:
    """A figure for reading: no exponent in large ones, and about five digits in small ones."""
    if value is None or not isfinite(value):
        return "–"
    if abs(value) >= 1e4:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.5g}"


def money(value: float | None, case: Case) -> str:
    return f"{number(value)} {case.currency}".strip()


def percent(gap: float | None) -> str:
    return "-" if gap is None else f"{round(100 * gap, 4):.3g} %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def flow_unit(case: Case) -> str:
    return FLOW_UNITS[case.fluid.flow_unit]


def pressure_word(case: Case) -> str:
    return "pressure" if case.fluid.name == "gas" else "head"
