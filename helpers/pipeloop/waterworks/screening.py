"""Which hydrants deserve our own check. EPANET, which is far quicker, tries them all first."""

from collections.abc import Callable
from math import inf

import numpy as np

from pipeloop.formats.epanet import codes as en
from pipeloop.formats.epanet.runs import ACCURACY
from pipeloop.formats.epanet.toolkit import EpanetError, Project
from pipeloop.formats.epanet.writer import InpFile
from pipeloop.network.case import Scenario
from pipeloop.network.design import Design
from pipeloop.network.problem import Problem
from pipeloop.waterworks.fire import Fire

SAFE_MARGIN_M = 0.1  # well above what EPANET's heads and ours differ by


def doubtful_hydrants(
    fire: Fire, problem: Problem, design: Design, calm: Scenario, must_stop: Callable[[], bool]
) -> list[str]:
    """Those without a safe margin, and at least one. The worst for each junction come first."""
    inp, nodes = InpFile(problem, calm, design), problem.case.node_by_id
    found: list[tuple[float, int, str]] = []  # the margin, the worst junction, the hydrant
    with inp.source().opened() as project, project.hydraulics():
        index = {
            id: project.integer("getnodeindex", name.encode())
            for id, name in inp.node_names.of.items()
        }
        needed = np.full(len(project.indices(en.NODECOUNT)), -inf)
        for id in fire.customers:
            needed[index[id] - 1] = nodes[id].height_m + fire.pressure_m
        for hydrant in fire.hydrants:
            if must_stop():
                break
            heads, place = _heads(project, index[hydrant], fire.flow_l_per_s), index[hydrant] - 1
            margins = heads - needed
            margins[place] = heads[place] - nodes[hydrant].height_m - fire.pressure_m
            found.append((float(margins.min()), int(margins.argmin()), hydrant))
    found.sort()
    doubtful = [each for each in found if each[0] < SAFE_MARGIN_M] or found[:1]
    first = {junction: hydrant for _, junction, hydrant in reversed(doubtful)}
    leading = [hydrant for _, junction, hydrant in doubtful if first[junction] == hydrant]
    return list(dict.fromkeys([*leading, *(hydrant for *_, hydrant in doubtful)]))


def _heads(project: Project, node: int, flow_l_per_s: float) -> np.ndarray:
    """With a further demand at a node. Where EPANET does not settle, that node seems to fail."""
    usual = project.number("getbasedemand", node, 1)
    project.call("setbasedemand", node, 1, usual + flow_l_per_s)
    project.call("initH", en.NOSAVE)
    try:
        project.seconds("runH")
        has_settled = project.number("getstatistic", en.RELATIVEERROR) <= 10 * ACCURACY
    except EpanetError:
        has_settled = False
    project.call("setbasedemand", node, 1, usual)
    heads = np.nan_to_num(project.node_values(en.HEAD))
    heads[node - 1] = heads[node - 1] if has_settled else -inf
    return heads
