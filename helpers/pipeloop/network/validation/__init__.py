"""What every case must satisfy, whether it comes from a file or from Python."""

from dataclasses import replace

from pipeloop.network.case import Case
from pipeloop.network.errors import InputError
from pipeloop.network.validation.balance import balanced
from pipeloop.network.validation.ceilings import capped
from pipeloop.network.validation.messages import UNREADABLE, Place, Places, did_you_mean, shortened
from pipeloop.network.validation.parts import catalogue_faults, part_faults
from pipeloop.network.validation.plausibility import warnings

__all__ = [
    "UNREADABLE",
    "Place",
    "Places",
    "catalogue_faults",
    "checked",
    "did_you_mean",
    "shortened",
    "warnings",
]


def checked(case: Case, places: Places | None = None) -> Case:
    """The case with warnings in its notes, its scenarios balanced and its huge limits lowered.

    Raises an `InputError` with all faults. Takes linear time, and changes nothing a second time.
    """
    places = places or Places(case.name)
    faults = list(part_faults(case, places))
    case, imbalances = balanced(case, places)
    if faults or imbalances:
        raise InputError(*shortened(faults + imbalances))
    case = capped(case)
    notes = tuple(dict.fromkeys((*case.notes, *warnings(case))))
    return case if notes == case.notes else replace(case, notes=notes)
