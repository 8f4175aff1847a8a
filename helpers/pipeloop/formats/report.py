"""The faults and notes that a reader collects."""

from dataclasses import dataclass, field

from pipeloop.formats.files import CURE_OF_A_GUESS
from pipeloop.network.errors import InputError
from pipeloop.network.validation import shortened


@dataclass
class Report:
    """What a reader has found, so that all faults are listed together."""

    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # the file's own text around its tables
    decimal_marks: set[str] = field(default_factory=set)  # that a whole workbook is known to use

    def assume(self, text: str) -> None:
        self.notes.append(f"Assumed: {text}")

    def warn(self, text: str) -> None:
        self.notes.append(f"Warning: {text}")

    def raise_faults(self) -> None:
        if self.faults:
            # A wrong guess of the code page would be the cause of unknown names.
            guesses = [note for note in self.notes if note.endswith(CURE_OF_A_GUESS)]
            raise InputError(*shortened(list(dict.fromkeys(self.faults))), *guesses)
