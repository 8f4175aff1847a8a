"""GasLib's XML: safe parsing, and quantities with their units."""

import io
import re
from contextlib import suppress
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from pipeloop.formats import numbers
from pipeloop.formats.files import MAX_XML_DEPTH, decode
from pipeloop.formats.units import ATMOSPHERE_BAR, without_noise
from pipeloop.network.errors import InputError


class Units(NamedTuple):
    """Each unit's factor and offset. The first unit is the one meant where a file names none."""

    factors: dict[str, float]
    offsets: dict[str, float] = {}


_METRES = {"m": 1.0, "meter": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3}
M = Units(_METRES)
MM = Units({unit: factor * 1e3 for unit, factor in _METRES.items()})
KM = Units({unit: factor / 1e3 for unit, factor in _METRES.items()})
BAR = Units({"barg": 1.0, "bar": 1.0, "Pa": 1e-5}, {"barg": ATMOSPHERE_BAR})
BAR_DIFFERENCE = Units(BAR.factors)
MCM_PER_DAY = Units(
    {"1000m_cube_per_hour": 24e-3, "m_cube_per_hour": 24e-6, "m_cube_per_s": 86400e-6}
)
KELVIN = Units(
    {"K": 1.0, "Celsius": 1.0, "Fahrenheit": 5 / 9},
    {"Celsius": 273.15, "Fahrenheit": 459.67 * 5 / 9},
)
KG_PER_M3 = Units({"kg_per_m_cube": 1.0})
KG_PER_KMOL = Units({"kg_per_kmol": 1.0})
MJ_PER_M3 = Units({"MJ_per_m_cube": 1.0})
NUMBER = Units({"": 1.0})


def parse(data: bytes, place: str, root_tag: str, notes: list[str] | None = None) -> Element:
    """The document's root, with the namespaces removed from every tag."""
    text = io.StringIO(_text(data, place, notes).lstrip())
    depth = 0
    try:
        for event, element in iterparse(text, events=("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_XML_DEPTH:
                raise InputError(f"{place}: its XML is nested more than {MAX_XML_DEPTH} deep.")
            element.tag = element.tag.rpartition("}")[2]
    except ParseError as error:
        raise InputError(
            f"{place} is cut short or is not XML ({error}). Get a complete copy of the file."
        ) from None
    except DefusedXmlException:
        raise InputError(f"{place} declares XML entities. Write their values out.") from None
    if element.tag != root_tag:
        raise InputError(
            f"{place} holds <{element.tag}> where GasLib has <{root_tag}>. "
            "A network is a .net file, and a nomination an .scn file."
        )
    return element


def _text(data: bytes, place: str, notes: list[str] | None) -> str:
    """Decode with the declared encoding if it fits, else guess: editors leave wrong ones behind."""
    if declared := re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w-]+)", data):
        encoding = declared[1].decode()
        if not encoding.lower().startswith("utf"):
            with suppress(LookupError, ValueError):
                return data.decode(encoding)
    return decode(data, place, notes)


def quantity(tag: Element, units: Units, place: str) -> float:
    """The value of a tag such as <length value="5" unit="km"/>, in our unit."""
    unit = tag.get("unit", next(iter(units.factors))).strip()
    if unit not in units.factors:
        known = ", ".join(units.factors) or "no unit"
        raise InputError(f'{place}: <{tag.tag}> has the unknown unit "{unit}". Use {known}.')
    value = numbers.plain(tag.get("value", ""), f"{place}: <{tag.tag}>")
    return without_noise(value * units.factors[unit] + units.offsets.get(unit, 0.0))


class Entry:
    """A node or a connection, which remembers the tags that were read from it."""

    def __init__(self, element: Element, file: str) -> None:
        self.element = element
        self.kind = element.tag
        self.place = f'{file}, {element.tag} "{element.get("id", "")}"'
        self.unread = {child.tag for child in element}

    def attribute(self, name: str) -> str:
        value = self.element.get(name, "").strip()
        if not value:
            raise InputError(f'{self.place}: the attribute "{name}" is missing. Add it.')
        return value

    def has(self, tag: str) -> bool:
        return self.element.find(tag) is not None

    def value(self, tag: str, units: Units, default: float | None = None) -> float:
        self.unread.discard(tag)
        children = self.element.findall(tag)
        if len(children) > 1:
            raise InputError(f"{self.place}: <{tag}> appears more than once. Keep one.")
        if children:
            return quantity(children[0], units, self.place)
        if default is None:
            raise InputError(f"{self.place}: <{tag}> is missing. Add it.")
        return default
