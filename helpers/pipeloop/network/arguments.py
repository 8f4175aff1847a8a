"""Checks on the arguments of public functions. Each returns the value, or names the argument."""

import math
import os
import reprlib
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pipeloop.network.errors import InputError

T = TypeVar("T")


def fault(name: str, wanted: str, value: Any, cure: str = "") -> InputError:
    return InputError(f"{name} must be {wanted}, not {reprlib.repr(value)}.{cure}")


def number(
    name: str,
    value: Any,
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
    infinite: bool = False,
) -> float:
    """A real number within the given ends. It must be finite, unless `infinite` is set."""
    ends = {"at least": at_least, "above": above, "at most": at_most, "below": below}
    stated = " and ".join(f"{word} {end:g}" for word, end in ends.items() if end is not None)
    try:
        real = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    except OverflowError:
        real = math.nan
    if (
        math.isnan(real)
        or (math.isinf(real) and not infinite)
        or (at_least is not None and real < at_least)
        or (above is not None and real <= above)
        or (at_most is not None and real > at_most)
        or (below is not None and real >= below)
    ):
        raise fault(name, f"a number that is {stated}" if stated else "a number", value)
    return real


def whole(name: str, value: Any, *, at_least: int = 0, at_most: int | None = None) -> int:
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or value < at_least or (at_most is not None and value > at_most):
        ends = f"{at_least} or more" if at_most is None else f"from {at_least} to {at_most}"
        raise fault(name, f"a whole number, {ends}", value)
    return int(value)


def flag(name: str, value: Any) -> bool:
    """True or False. A text such as "no" is refused, since Python would take it as true."""
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise fault(name, "True or False", value)
    return bool(value)


def text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise fault(name, "text", value)
    return value


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise fault(name, f"one of {', '.join(allowed)}", value, _suggestion(value, allowed))
    return value


def path(name: str, value: Any) -> Path:
    spelt = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(spelt, str) or not spelt or "\0" in spelt:
        raise fault(name, "the path of a file or folder", value)
    return Path(spelt)


def instance(name: str, value: Any, kind: type[T], cure: str = "") -> T:
    if not isinstance(value, kind):
        article = "an" if kind.__name__[0] in "AEIOU" else "a"
        raise fault(name, f"{article} {kind.__name__}", value, f" {cure}".rstrip())
    return value


def names(name: str, value: Any) -> tuple[str, ...]:
    """One name or several. Whole numbers and paths count as names, as they are written."""
    single = str | os.PathLike | Integral
    is_several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    items = list(value) if is_several else [value]
    if not all(isinstance(item, single) and not isinstance(item, bool) for item in items):
        raise fault(name, "a name or a list of names", value)
    return tuple(map(str, items))


def known(options: Mapping[str, Any], allowed: Collection[str]) -> None:
    """Refuse the keywords that a function with `**options` cannot pass on."""
    if unknown := [name for name in options if name not in allowed]:
        offered = f" The options are: {', '.join(allowed)}."
        raise InputError(
            *(f'There is no option "{n}".{_suggestion(n, allowed) or offered}' for n in unknown)
        )


def _suggestion(value: Any, allowed: Collection[str]) -> str:
    near = get_close_matches(value[:100].lower(), allowed, n=1) if isinstance(value, str) else []
    return f' Did you mean "{near[0]}"?' if near else ""
