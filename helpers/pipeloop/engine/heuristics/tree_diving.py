"""Dive from the open node with the lowest bound, always into the child with the lower one."""

from pipeloop.engine.heuristics.context import Context, Tree

NODES, ARCS_PER_FURTHER_NODE = 60, 4


def run(_: Context, tree: Tree) -> None:
    model, node = tree.formulation.model, tree.lowest_node()
    if node is not None:  # the other thread may have taken it
        nodes = NODES + len(model.arcs) // ARCS_PER_FURTHER_NODE
        tree.search_aside(node.own_domain(model), node.start, nodes, dives=True)
