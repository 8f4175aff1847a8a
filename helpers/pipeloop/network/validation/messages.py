"""The place and the cure in a message about a fault."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches

# Stands for a value whose fault a reader has reported already. Compare it with `is`.
UNREADABLE = float("nan")
MOST_FAULTS = 200
MOST_SUGGESTIONS = 20  # each one compares with every name


class Place(str):
    """A row of a table. In a sheet it can also name the cell of a column."""

    table: str = ""
    row: int = 0
    positions: Mapping[str, int] | None = None

    @classmethod
    def in_table(cls, table: str, row: int, positions: Mapping[str, int] | None) -> "Place":
        place = cls(f"{table}, row {row}" if row >= 0 else table)
        place.table, place.row, place.positions = table, row, positions
        return place

    def with_column(self, name: str, known_as: str) -> "Place":
        if not self.positions or known_as not in self.positions:
            return self
        return self.in_table(
            self.table, self.row, {**self.positions, name: self.positions[known_as]}
        )

    def at(self, column: str | int) -> str:
        if self.positions is None or not (isinstance(column, int) or column in self.positions):
            return self
        number, letters = 1 + (column if isinstance(column, int) else self.positions[column]), ""
        while number:
            number, rest = divmod(number - 1, 26)
            letters = chr(ord("A") + rest) + letters
        return f"{self} (cell {letters}{self.row})"


@dataclass
class Places:
    """Where the parts of a case came from. A part is named as its table in a case folder."""

    default: str
    tables: dict[str, str] = field(default_factory=dict)
    rows: dict[tuple[str, Hashable], Place] = field(default_factory=dict)
    unread: set[str] = field(default_factory=set)  # parts that nothing can be checked against
    suggestions: int = 0

    def of(self, part: str, key: Hashable = None) -> Place:
        return self.rows.get((part, key)) or Place(self.tables.get(part, self.default))

    def unknown(self, what: str, name: str, part: str, known: Collection[str]) -> str:
        self.suggestions += 1
        near = did_you_mean(name, known) if self.suggestions <= MOST_SUGGESTIONS else ""
        where = self.tables.get(part, f"the {part}")
        return f'{what} "{name}" is not in {where}.{near or " Add it there, or correct the name."}'


def did_you_mean(word: str, choices: Collection[str], sentence: str = ' Did you mean "{}"?') -> str:
    """A sentence that suggests the nearest choice, or nothing if none is near."""
    # Spreadsheets drop the zeros of 007.
    plain = {choice.casefold().lstrip("0")[:100]: choice for choice in choices}
    near = get_close_matches(word.casefold().lstrip("0")[:100], plain, n=1)
    return sentence.format(plain[near[0]]) if near else ""


def shortened(faults: list[str]) -> list[str]:
    if len(faults) <= MOST_FAULTS + 1:
        return faults
    return [*faults[:MOST_FAULTS], f"There are {len(faults) - MOST_FAULTS:,} more faults."]
