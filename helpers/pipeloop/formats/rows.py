"""Reading many rows of a file, so that the user sees all their faults at once."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from pipeloop.network.errors import InputError
from pipeloop.network.validation import shortened

Row = TypeVar("Row")
Item = TypeVar("Item")


class Faults:
    """A block that collects the faults of the rows that it reads, and raises them at its end."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def __enter__(self) -> "Faults":
        return self

    def __exit__(self, *_: object) -> None:
        if self.found:
            raise InputError(*shortened(list(dict.fromkeys(self.found))))

    def each(self, rows: Iterable[Row], read: Callable[[Row], Item]) -> list[Item]:
        items = []
        for row in rows:
            try:
                items.append(read(row))
            except InputError as error:
                self.found.extend(error.faults)
        return items
