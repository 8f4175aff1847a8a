"""Prose and source code as notebook output."""

import html
import inspect
import re
import textwrap
from math import isfinite
from typing import Any

from pipeloop.network.case import Case
from pipeloop.results.result import Result

FLOW_UNITS = {"mcm_per_day": "million m³/day", "m3_per_s": "m³/s"}


def say(text: str) -> None:
    """Show Markdown, such as a conclusion with computed numbers. Put names through `escape`."""
    from IPython.display import display

    markdown = inspect.cleandoc(text)
    display({"text/markdown": markdown, "text/plain": markdown}, raw=True)


def show_source(*objects: Any) -> None:
    """Show the source of functions, classes or modules.

    It is a fenced block, which JupyterLab, nbconvert and git hosts each highlight in their style.
    """
    source = "\n\n\n".join(_source(item) for item in objects)
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", source))])
    font = "font-family: monospace; font-size: 13px"  # which nbconvert's outputs lack
    say(f'<div style="{font}">\n\n{fence}python\n{source}\n{fence}\n\n</div>')


def _source(item: Any) -> str:
    # Numba's dispatchers, properties and cached properties each hold the function they wrap.
    for attribute in ("py_func", "fget", "func"):
        item = getattr(item, attribute, item)
    return textwrap.dedent(inspect.getsource(item)).rstrip()


def escape(text: object) -> str:
    """A name as HTML that stays text, also inside Markdown and under MathJax."""
    safe = re.sub(r"[\\`*_\[\]|~$]", lambda m: f"&#{ord(m[0])};", html.escape(str(text)))
    # MathJax reads the finished page, but does not pair delimiters across elements.
    return re.sub("&#(36|92);", r"<span>\g<0></span>", safe)


def number(value: float | None) -> str:
    """A figure for reading: no exponent in large ones, and about five digits in small ones."""
    if value is None or not isfinite(value):
        return "–"
    if abs(value) >= 1e4:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.5g}"


def money(value: float | None, case: Case) -> str:
    return f"{number(value)} {case.currency}".strip()


def flow_unit(case: Case) -> str:
    return FLOW_UNITS[case.fluid.flow_unit]


def pressure_word(case: Case) -> str:
    return "pressure" if case.fluid.name == "gas" else "head"


def cost_label(case: Case) -> str:
    return f"cost ({case.currency or 'units of the catalogue'})"


def headline(result: Result) -> str:
    """The answer in a few words."""
    case, design = result.case, result.design
    if result.status == "unknown":
        return "Undecided: no design was found, and none is ruled out"
    if result.problem.given is not None:
        return f"The demand {'cannot' if design is None else 'can'} be carried"
    is_plan = "measures" in result.extras
    if design is None:
        return f"Infeasible: nothing {'considered' if is_plan else 'on offer'} carries this demand"
    if not (design.pipes or design.built):
        return "Nothing needs to be built"
    if is_plan:
        return f"The plan costs {money(result.cost, case)}"
    if result.status == "optimal":
        return f"The cheapest design costs {money(result.cost, case)}"
    return f"The best design found costs {money(result.cost, case)}"
