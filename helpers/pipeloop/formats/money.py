"""One currency for all the prices of a case."""

import re

from pipeloop.formats.report import Report
from pipeloop.formats.tables import Table
from pipeloop.formats.units import squeezed

_SCALES = {"million": 1e6, "mio": 1e6, "mm": 1e6, "m": 1e6, "thousand": 1e3, "k": 1e3, "1000": 1e3}
_NAMES = {"€": "eur", "euro": "eur", "$": "usd", "us$": "usd", "dollar": "usd", "£": "gbp"}
_SCALED = re.compile(rf"({'|'.join(_SCALES)})s?(?:of)?(.{{3,}}|\W)")


def _amount(currency: str) -> tuple[float, str]:
    """ "k€" is a thousand of "eur"."""
    scale, name = 1.0, squeezed(currency)
    if found := _SCALED.fullmatch(name):
        scale, name = _SCALES[found[1]], found[2]
    return scale, _NAMES.get(name.removesuffix("s"), name)


def settle_currency(stated: str, tables: list[Table], report: Report) -> str:
    """The currency of the headers, or else the stated one. Thousands and millions are converted."""
    priced = [
        (table, key, found.currency)
        for table in tables
        for key, found in table.columns.items()
        if found.currency
    ]
    if not priced:
        return stated
    first, _, currency = priced[0]
    scale, name = _amount(currency)
    for table, key, other in priced[1:]:
        other_scale, other_name = _amount(other)
        if other_name != name:
            report.faults.append(
                f'{table.header_place}: the column "{table.titles[key]}" is in {other}, and '
                f"{first.name} in {currency}. Give all prices in one currency."
            )
        for row in table.rows if other_scale != scale else ():
            row |= {key: row[key] * other_scale / scale} if key in row else {}
    if stated and _amount(stated) != (scale, name):
        report.warn(f'{first.name} has its prices in {currency}, not in the stated "{stated}".')
        return currency
    return stated or currency
