"""Where each node is drawn: at its coordinates, or else where its neighbours suggest."""

from functools import lru_cache
from typing import Any

import numpy as np

from pipeloop.network import arguments
from pipeloop.network.case import Case

Point = tuple[float, float]
Edges = tuple[tuple[int, int], ...]

KM_PER_DEGREE = 111.2
STRESS_TERMS = 120_000  # of one sweep, which keeps a layout's time about the same at any size
STRESS_SWEEPS = 120


def node_positions(case: Case) -> dict[str, Point]:
    """Each node's place on the map, in the case's coordinates if it has any."""
    arguments.instance("case", case, Case)
    given = np.array([(node.x, node.y) for node in case.nodes], dtype=float).reshape(-1, 2)
    known = np.isfinite(given).all(axis=1)
    if known.sum() > 1 and not np.ptp(given[known], axis=0).any():
        known[:] = False  # some files put every node at the origin
    if not known.all():
        index = {node.id: i for i, node in enumerate(case.nodes)}
        pairs = {(index[arc.from_node], index[arc.to_node]) for arc in case.arc_by_id.values()}
        edges = tuple(sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}))
        free = _free_layout(len(case.nodes), edges)
        given = _fitted(free, given, known, edges) if known.any() else free
    return {node.id: (float(x), float(y)) for node, (x, y) in zip(case.nodes, given, strict=True)}


def aspect(case: Case, positions: dict[str, Point]) -> float:
    """The length of a unit of y over one of x. Pipe lengths tell whether these are degrees."""
    pipes = [pipe for pipe in case.pipes if pipe.length_km > 0]
    points = np.array(list(positions.values()))
    if not pipes or all(node.x is None for node in case.nodes):
        return 1.0
    if (np.abs(points) > (180, 80)).any():
        return 1.0
    squeeze = np.cos(np.radians(points[:, 1].mean()))
    steps = np.array([np.subtract(positions[p.to_node], positions[p.from_node]) for p in pipes])
    straight_km = KM_PER_DEGREE * np.hypot(squeeze * steps[:, 0], steps[:, 1]).sum()
    in_degrees = 0.4 < straight_km / sum(pipe.length_km for pipe in pipes) < 1.5
    return float(1 / squeeze) if in_degrees else 1.0


def _adjacency(count: int, edges: Edges) -> Any:
    from scipy.sparse import csr_array

    starts, ends = np.array(edges, dtype=np.int32).reshape(-1, 2).T
    one_way = csr_array((np.ones(len(edges)), (starts, ends)), shape=(count, count))
    return one_way + one_way.T


@lru_cache(maxsize=8)
def _free_layout(count: int, edges: Edges) -> np.ndarray:
    """Stress majorisation: distances on the page follow the number of arcs between nodes.

    NetworkX's Kamada-Kawai layout has the same aim, but is too slow beyond some hundred nodes.
    Here a large network measures its distances to a few pivots and to near neighbours only.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import shortest_path

    if count < 3:
        return np.array([(float(i), 0.0) for i in range(count)])
    graph = _adjacency(count, edges)
    random = np.random.default_rng(0)
    pivots = random.permutation(count)[: max(STRESS_TERMS // count, 20)]
    hops = shortest_path(graph, unweighted=True, indices=pivots).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() / 2 + 2  # separate parts lie side by side

    squares = hops**2 - (hops**2).mean(axis=0)
    directions, spreads, _ = np.linalg.svd(squares - squares.mean(axis=1)[:, None], False)
    start = directions[:, :2] * np.sqrt(spreads[:2])
    start *= hops.max() / np.ptp(start, axis=0).max()
    z = (start + random.normal(scale=0.1, size=start.shape)) @ (1, 1j)

    rows, columns = np.nonzero(hops)
    terms = [(rows, pivots[columns], hops[rows, columns])]
    for distance, near in ((1.0, coo_array(graph)), (2.0, coo_array(graph @ graph))):
        apart = near.row != near.col
        if len(pivots) < count:
            terms.append((near.row[apart], near.col[apart], np.full(apart.sum(), distance)))
    moved, other, wanted = (np.concatenate(part) for part in zip(*terms, strict=True))
    weight = wanted**-2.0
    weight /= np.bincount(moved, weight, count)[moved]
    for _ in range(STRESS_SWEEPS):
        step = z[moved] - z[other]
        target = weight * (z[other] + step * (wanted / np.maximum(np.abs(step), 1e-9)))
        best = np.bincount(moved, target.real, count) + 1j * np.bincount(moved, target.imag, count)
        z += 0.9 * (best - z)
    z -= z.mean()
    z *= np.exp(-0.5j * np.angle((z**2).sum()))  # the long axis lies across the page
    return np.column_stack([z.real, z.imag])


def _fitted(free: np.ndarray, given: np.ndarray, known: np.ndarray, edges: Edges) -> np.ndarray:
    """The free layout, turned and scaled onto the known nodes, then bent to meet them exactly."""
    from scipy.sparse import csr_array, identity
    from scipy.sparse.csgraph import laplacian
    from scipy.sparse.linalg import spsolve

    source = free - free[known].mean(axis=0)
    centre = given[known].mean(axis=0)
    target = given[known] - centre
    left, _, right = np.linalg.svd(source[known].T @ target)
    scale = np.linalg.norm(target) / np.linalg.norm(source[known]) if known.sum() > 1 else 1.0
    placed = centre + scale * source @ left @ right

    springs = csr_array(laplacian(_adjacency(len(free), edges)))
    missing = np.flatnonzero(~known)
    pull = springs[missing][:, np.flatnonzero(known)] @ (given[known] - placed[known])
    anchored = springs[missing][:, missing] + 1e-9 * identity(len(missing))
    placed[missing] -= spsolve(anchored.tocsc(), pull).reshape(-1, 2)
    placed[known] = given[known]
    return placed
