"""The engine's tolerances and effort limits. Those of the heuristics' schedule are in its table.

All refer to the presolved problem, in which the demand, the span of the potentials and a typical
cost are about one. Work is counted in units of a few nanoseconds: 1e8 takes about half a second.
"""

# Margins for rounding. Each keeps a derived bound from cutting off a true state.
LIMIT_SLACK = 1e-9  # on the case's pressure limits, for a design that sits exactly on one
HUGE_POTENTIAL = 1e3  # beyond it, that slack grows in proportion
POTENTIAL_MARGIN = 1e-12  # on a potential that is derived from others
FLOW_MARGIN = 1e-14  # likewise on a flow
SUM_ERROR = 2e-15  # of a node's balance, relative to its terms
BALANCE_MARGIN = 1e-11  # a balance that fails by less proves nothing
RELATIVE_MARGIN = 1e-13  # on a bound or a conductance, relative to its terms
MERGED_CORNER = 1e-10  # corners of a polygon that are closer count as one
MERGED_CORNER_MARGIN = 3e-10  # which the bound then allows for
ENERGY_SLACK = 1e-8  # that row is nearly redundant in a small domain, where noise would give rays
IMBALANCE = 5e-7  # of the total: the rounding of a case's injections, which one node absorbs

# What counts as feasible.
FEASIBILITY = 2e-8  # a simulated design may miss its limits by this much in all
SLP_FEASIBILITY = 2e-9  # likewise a point of the successive LPs, whose laws are not exact either
FIXED_POTENTIAL = 1e-8  # a node whose limits are closer is a reservoir
NEWTON_CONVERGED = 1e-11  # the largest error of a pipe law
NEWTON_STEPS = 60  # it takes about five

# What counts as zero.
NO_WIDTH = 1e-11  # of an interval, which is then a point
NO_WEIGHT = 1e-11  # of a vertex in the LP's solution
NO_FLOW = 1e-9
NO_ERROR = 2e-10  # of the LP's solution; just above the simplex method's tolerance
SAME_CONDUCTANCE = 1e-9  # relative

# The simplex method.
PRIMAL_TOLERANCE = 1e-10  # an order inside LIMIT_SLACK
DUAL_TOLERANCE = 1e-9
SMALLEST_PIVOT = 1e-9  # in the ratio test; anything less is taken for noise
PIVOT_THRESHOLD = 0.1  # of the row's largest entry: LU's usual trade of stability for sparsity
SINGULAR = 1e-11  # a row with no larger entry depends on the others
DROP_TOLERANCE = 1e-14  # smaller entries of a solve are dropped, to keep it sparse
MAX_UPDATES = 48  # before the basis is factorised afresh
PERTURBATION = 1e-8  # of the reduced costs, when the method stalls
PIVOTS_PER_ROW = 30  # after these, the method is taken to be cycling
ROWS_FOR_HIGHS = 4000  # with more, HiGHS solves a passive network's first LP
WORK_BETWEEN_CLOCK_READINGS = 3e7

# Presolve.
ZONE_RATIO = 15  # a gas's unit of pressure is at most this many times its lowest upper limit
LEAST_HEAD_SCALE_M, LARGEST_HEAD_SCALE_M = (
    10.0,
    500.0,
)  # so FEASIBILITY is well inside the check's tolerance
LEAST_SPAN = 1e-5  # is added to the potentials' range, which may be a point
MAX_PIECES = 150_000  # of one link; beyond it, parallel pipes stay apart

# Propagation.
ROOT_SWEEPS, NODE_SWEEPS = 300, 30  # most calls end much sooner
SCENARIO_ROUNDS = 3  # of passing bounds between the scenarios
WORTH_PROPAGATING = 0.02  # of an interval's width; smaller gains are kept but not passed on

# A node's relaxation.
BOUNDING_ROUNDS = 4  # of propagation, LP and reduced-cost fixing
WORTH_ANOTHER_ROUND = 0.08  # the mean share of the flow intervals that fixing has removed
WORTH_FIXING = 0.05  # of an interval; a smaller gain would only cost the basis a vertex
PRICING_ROUNDS = 200  # of column generation; a guard, since two or three are usual
PRICING_GAP, PRICING_PRECISION = 0.01, 1e-3  # it ends within these shares of the gap and the bound
FEW_OPTIONS = 8  # an arc with no more has all of them in the LP
OPTIONS_PER_ROUND = 3  # of each arc, that pricing adds
LEEWAY = 0.2  # of the gap: by how much an LP may understate its costs, to save pivots
HUGE_DUAL = 1e6  # times the cutoff; the margin for rounding would then eat the bound

# Branching.
BRANCH_MARGIN = 0.2  # of an interval, that each side keeps at least
REVERSAL = 0.02  # a flow that can reverse by this share of its interval is branched at zero
DUAL_FLOOR = 0.1  # of the mean dual: an error counts even where the LP does not price it
CONFLICT_DECAY = 0.995  # for each pruned node, so that recent conflicts count most
LARGEST_PSEUDO_COST = 10.0  # one lucky branching must not outweigh all others
PSEUDO_COST_FLOOR = 0.05  # of the mean, so that no variable is given up for good
STRONG_CANDIDATES = 4
STRONG_AIM = 0.4  # of a node's gap: strong branching ends at a candidate that gains this much
NO_GAIN, SMALL_GAIN, SMALL_ERROR = 1e-4, 0.3, 0.02  # shares of that aim

# The search.
LINKS_FOR_FRONTS = 150  # a smaller tree is searched before HiGHS has been imported
GAP_SHARE = 0.995  # of the gap asked for, so that rounding does not leave it just open
PLUNGE_WITHIN = 0.3  # of the gap: a child is taken next while its bound is this near the lowest
MEMORY_BYTES = 500e6  # of open nodes; beyond it the search goes depth first, which needs little
MAX_THREADS = 2  # much of a node's time is spent in Python, so a third would only wait
SECOND_THREAD_AFTER = 1e8  # work
SIDE_SEARCHES_AFTER = 2e8
PROBING_AFTER = 3e8
PASSIVE_PROBING_DELAY = 5  # times that: without modes to rule out, probing pays later
PROBES_PER_END = 6  # bisections at each end of a flow interval
THINNEST_PROBE = 0.08  # of the interval
WORTH_ANOTHER_SWEEP = 0.95  # the mean share of the flow intervals that probing has left
WORTH_A_RESTART = 0.85  # likewise
REPORT_EVERY_S = 0.2
CHECK_S_PER_ARC = 5e-5  # kept back from the time limit, for the final check

# Several scenarios.
NODES_TO_OPERATE = 100  # a scenario whose settings are harder to find joins the search
TRY_OTHERS_AFTER = 5e8  # work; until then the other scenarios wait for a nearly optimal design

# Successive LPs.
SLP_PENALTY = 1e5  # for breaking a law or a limit; far above any price
SLP_FRICTION = 1e-5  # the price of moving a flow, so that nothing moves without a reason
SLP_SHRINK, SLP_GROW = 0.4, 1.5  # a trust radius, when its variable turns back or goes on
SLP_PRECISE, SLP_ROUGH = 1e-6, 1e-3  # the relative change at which a last or earlier solve ends

# The work that each step is charged, fitted to its time.
NODE_LP_WORK, WORK_PER_OPTION = 40_000, 100
SLP_STEP_WORK, SLP_WORK_PER_COLUMN = 200_000, 60
CURVED_SIMULATION = 3  # times as much, with tables to read or valves to switch
SIMULATION_WORK, SIMULATION_WORK_PER_EDGE = 30_000, 40
