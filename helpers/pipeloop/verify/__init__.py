"""The one check of a design, the step from a claim to a result, and why a case fails."""

from pipeloop.verify.check import design_faults, state_faults

__all__ = ["design_faults", "state_faults"]
