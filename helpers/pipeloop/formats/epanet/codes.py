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
PUMP_STATE, PUMP_POWER, PUMP_HCURVE = 16, 18, 19
GPV_CURVE, PCV_CURVE, LEAK_AREA, LEAK_EXPAN = range(24, 28)
CLOSED = 0

# Times
DURATION, PATTERNSTEP, PATTERNSTART, HALTFLAG = 0, 3, 4, 13

# Options, and their values
TRIALS, ACCURACY, EMITEXPON, DEMANDMULT, HEADLOSSFORM = 0, 1, 3, 4, 7
SP_GRAVITY, SP_VISCOS, UNBALANCED, DEMANDPATTERN, EMITBACKFLOW, PRESS_UNITS = 12, 13, 14, 23, 24, 25
HW, DW, CM = range(3)
PDA = 1
NO_QUALITY = 0

# Of a run
NOSAVE = 0
RELATIVEERROR = 1

IMPERIAL_GALLON_M3 = 4.54609e-3


class Units(NamedTuple):
    """Our units in one unit of the file. They all follow from its flow unit."""

    m3_per_s: float
    m: float = 1.0
    mm: float = 1.0


# In the order of EPANET's codes
UNITS = {
    "CFS": Units(FOOT_M**3, FOOT_M, INCH_MM),
    "GPM": Units(US_GALLON_M3 / 60, FOOT_M, INCH_MM),
    "MGD": Units(1e6 * US_GALLON_M3 / DAY_S, FOOT_M, INCH_MM),
    "IMGD": Units(1e6 * IMPERIAL_GALLON_M3 / DAY_S, FOOT_M, INCH_MM),
    "AFD": Units(43560 * FOOT_M**3 / DAY_S, FOOT_M, INCH_MM),
    "LPS": Units(1e-3),
    "LPM": Units(1e-3 / 60),
    "MLD": Units(1e3 / DAY_S),
    "CMH": Units(1 / 3600),
    "CMD": Units(1 / DAY_S),
    "CMS": Units(1.0),
}
