"""Inputs on which the first release failed. They are not part of the repository."""

from pathlib import Path

import pytest

FAULTS = Path(__file__).resolve().parents[3] / "shared" / "faults"


def fault(*parts):
    """The path of one of them. Without their folder, the test is skipped."""
    if not FAULTS.exists():
        pytest.skip(f"needs {FAULTS}")
    return FAULTS.joinpath(*parts)
