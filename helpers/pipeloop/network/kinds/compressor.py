"""A compressor station. It has the limits of a control valve, and raises the pressure."""

from math import inf

from pipeloop.network.kinds.control_valve import ControlValve


class Compressor(ControlValve):
    usual_ratios = (1.0, inf)
