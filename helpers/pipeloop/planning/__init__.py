"""From a nomination that fails to a plan, in the four steps of topology planning.

`plan` runs them all. One by one they are `arc_slack` and `node_slack`; `propose` and `widen`, with
an `Estimator` for prices and routes; `select`; and `refine`.
"""

from pipeloop.planning.congestion import Congestion, arc_slack, node_slack
from pipeloop.planning.contracts import (
    Contract,
    failing_nominations,
    nominations,
    plan_for_contracts,
)
from pipeloop.planning.costs import Costs, read_costs
from pipeloop.planning.estimator import Estimator
from pipeloop.planning.measures import Measure, measures_table
from pipeloop.planning.procedure import plan
from pipeloop.planning.raster import Raster, read_raster, synthetic_raster
from pipeloop.planning.refinement import refine, variants
from pipeloop.planning.results import as_built, measures_of, with_measures
from pipeloop.planning.routing import route
from pipeloop.planning.rules import arc_cures, node_cures, propose, widen
from pipeloop.planning.selection import select

__all__ = [
    "Congestion",
    "Contract",
    "Costs",
    "Estimator",
    "Measure",
    "Raster",
    "arc_cures",
    "arc_slack",
    "as_built",
    "failing_nominations",
    "measures_of",
    "measures_table",
    "node_cures",
    "node_slack",
    "nominations",
    "plan",
    "plan_for_contracts",
    "propose",
    "read_costs",
    "read_raster",
    "refine",
    "route",
    "select",
    "synthetic_raster",
    "variants",
    "widen",
    "with_measures",
]
