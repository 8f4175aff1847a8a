"""Prose and source code as notebook output."""

import inspect
import re
import textwrap
from typing import Any

from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.results.result import Result


def say(text: str) -> None:
    """Show Markdown, such as a conclusion with computed numbers. Put names through `escape`."""
    from IPython.display import display

    markdown = inspect.cleandoc(arguments.text("text", text))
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


def summary_html(result: Result) -> str:
    """What a notebook shows of a result."""
    return arguments.instance("result", result, Result)._repr_html_()


def cost_label(case: Case) -> str:
    return f"cost ({case.currency or 'units of the catalogue'})"
