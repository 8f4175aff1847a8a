"""The constants of EPANET's toolkit that we use (epanet2_enums.h, without `EN_`), and its units."""

from typing import NamedTuple

from pipeloop.formats.units import DAY_S, FOOT_M, INCH_MM, US_GALLON_M3

# What getcount counts
NODECOUNT, TANKCOUNT, LINKCOUNT, PATCOUNT, CURVECOUNT, CONTROLCOUNT, RULECOUNT = range(7)

# Nodes, and their properties
JUNCTION, RESERVOIR, TANK = range(3)
ELEVATION, PATTERN, EMITTER, TANKLEVEL, DEMAND, HEAD = 0, 2, 3, 8, 9, 10
MINLEVEL, MAXLEVEL, CANOVERFLOW, FULLDEMAND = 20, 21, 26, 32

# Links, and their properties
CVPIPE, PIPE, PUMP, PRV, PSV, PBV, FCV, TCV, GPV, PCV = range(10)
DIAMETER, LENGTH, ROUGHNESS, MINORLOSS, INITSTATUS, INITSETTING = range(6)
FLOW, VELOCITY, HEADLOSS, STATUS, SETTING = range(8, 13)
PUMP_STATE, PUMP_POWER, PUMP_HCURVE, LINK_INCONTROL = 16, 18, 19, 23
GPV_CURVE, PCV_CURVE, LEAK_AREA, LEAK_EXPAN = range(24, 28)
CLOSED, OPEN, ACTIVE = range(3)  # of INITSTATUS
STATE_STALLED, STATE_CLOSED, STATE_OPEN = 1, 2, 3  # of PUMP_STATE; above these, a valve regulates

KINDS = {
    PUMP: "pump",
    PRV: "pressure_reducing_valve",
    PSV: "pressure_sustaining_valve",
    PBV: "pressure_breaker_valve",
    FCV: "flow_control_valve",
    TCV: "throttle_valve",
    GPV: "general_purpose_valve",
    PCV: "throttle_valve",
}

# Times
DURATION, PATTERNSTEP, PATTERNSTART = 0, 3, 4

# Options, and their values
TRIALS, ACCURACY, EMITEXPON, DEMANDMULT, HEADLOSSFORM = 0, 1, 3, 4, 7
SP_GRAVITY, SP_VISCOS, UNBALANCED, DEMANDPATTERN, EMITBACKFLOW, PRESS_UNITS = 12, 13, 14, 23, 24, 25
HW, DW, CM = range(3)
DDA, PDA = range(2)
METERS = 2
R_SYSTEM = 8  # what a rule watches, if not a node or a link
NO_QUALITY = 0

# Of a run
NOSAVE = 0
RELATIVEERROR = 1

IMPERIAL_GALLON_M3 = 4.54609e-3
HORSEPOWER_KW = 0.7457


class Units(NamedTuple):
    """Our units in one unit of the file. They all follow from its flow unit."""

    label: str
    m3_per_s: float
    m: float = 1.0
    mm: float = 1.0


# In the order of EPANET's codes
UNITS = {
    "CFS": Units("cfs", FOOT_M**3, FOOT_M, INCH_MM),
    "GPM": Units("gpm", US_GALLON_M3 / 60, FOOT_M, INCH_MM),
    "MGD": Units("mgd", 1e6 * US_GALLON_M3 / DAY_S, FOOT_M, INCH_MM),
    "IMGD": Units("imgd", 1e6 * IMPERIAL_GALLON_M3 / DAY_S, FOOT_M, INCH_MM),
    "AFD": Units("afd", 43560 * FOOT_M**3 / DAY_S, FOOT_M, INCH_MM),
    "LPS": Units("l/s", 1e-3),
    "LPM": Units("l/min", 1e-3 / 60),
    "MLD": Units("Ml/day", 1e3 / DAY_S),
    "CMH": Units("m³/h", 1 / 3600),
    "CMD": Units("m³/day", 1 / DAY_S),
    "CMS": Units("m³/s", 1.0),
}
