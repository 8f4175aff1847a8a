"""The flows and pressures of a fixed design, by Newton's method."""

from pipeloop.simulation import equations
from pipeloop.simulation.newton import Simulator, simulate, simulation

__all__ = ["Simulator", "equations", "simulate", "simulation"]
