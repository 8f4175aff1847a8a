"""The tables of curves against the curves themselves, densely sampled."""

import numpy as np
import pytest
from scipy.optimize import nnls

from pipeloop.engine.laws import tabulated
from pipeloop.engine.laws.tables import PressureLaw, Tabulator
from pipeloop.network import Gas, darcy
from pipeloop.network.curves import Parallel, Polyline, PowerLaw, Series
from pipeloop.network.kinds.pump import ConstantPower, PowerFunction

WATER = [darcy.curve_per_km(darcy.Bore(mm, 0.1), 1e-6) for mm in (80, 200)]
GAS = [Gas(physics="real").pipe_curve(mm, 0.1, 1.05) for mm in (50, 150)]
CURVES = {
    "darcy": WATER[0],
    "darcy, looped": Parallel(((1.0, WATER[0]), (1.0, WATER[1]))),
    "colebrook": GAS[0],
    "colebrook, looped": Parallel(((1.0, GAS[0]), (1.0, GAS[1]))),
    "minor loss": Series(((1.0, PowerLaw(1.852)), (3.0, PowerLaw(2.0)))),
    "emitter": PowerLaw(1 / 1.2),
    "pump": PowerFunction(0.6, 2.0, 2.7),
    "constant power": ConstantPower(0.05),
    "table": Polyline(((0.0, -0.8), (0.1, -0.75), (0.3, -0.4), (0.6, -0.3), (0.9, 0.2))),
}
every_curve = pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)


def table(curve):
    tables = Tabulator(PressureLaw(), 1.0, 1.0)
    tables.add_curve(curve, 1.0, 1.0, 2.0)
    return tables.finish().segments


def samples(curve, count):
    """Flows and drops on wide and narrow intervals, many of them near zero flow."""
    rng, (least, most) = np.random.default_rng(0), curve.flow(np.array([-0.9, 0.9]))
    least, most = max(least, curve.flow_min), min(most, 2.0)
    for _ in range(count):
        near = np.clip(
            rng.uniform(least, most, 2) * 10 ** rng.choice([0, 0, -1, -2.5]), least, most
        )
        low = near.min()
        flows = np.linspace(low, low + np.ptp(near) * rng.choice([1, 1, 1e-2]), 301)
        yield rng, flows, curve.drop(flows)


@every_curve
def test_values_and_inverses(curve):
    segments = table(curve)
    for _, flows, drops in samples(curve, 30):
        values, _ = tabulated.values_at(segments, np.zeros(len(flows), np.int64), flows)
        assert values == pytest.approx(drops, rel=1e-9, abs=1e-10)
        inverse = tabulated.inverse_at(segments, 0, drops[150])
        assert curve.drop(np.array(inverse)) == pytest.approx(drops[150], rel=1e-9, abs=1e-10)


@every_curve
def test_minima_and_levels(curve):
    segments, moved = table(curve), 0
    for rng, flows, drops in samples(curve, 80):
        terms = np.array([flows, drops, flows * drops])
        charge = rng.normal(size=3) / (np.ptp(terms, axis=1) + 1e-3 * np.abs(terms).max(axis=1))
        values, ends = charge @ terms, (flows[0], flows[-1])
        noise = 1e-9 * (np.abs(charge) @ np.abs(terms)).max()
        least = tabulated.least_charge(segments, 0, tuple(charge), *ends)
        assert values.min() - 0.02 * np.ptp(values) - noise <= least <= values.min() + noise
        level, way = values.min() + rng.uniform(-0.1, 0.6) * np.ptp(values), rng.choice([1, -1])
        first = tabulated.first_below(segments, 0, tuple(charge), *ends[::way], level)
        skipped = np.isnan(first) | (way * flows < way * first)
        assert (values[skipped] > level - noise).all()
        moved += bool(skipped.any())
    assert moved > 25


@every_curve
def test_the_points_nearly_enclose_the_curve(curve):
    segments, out = table(curve), np.empty((tabulated.MOST_POINTS, 3))
    for _, flows, drops in samples(curve, 25):
        points = out[: tabulated.enclose(segments, 0, flows[0], flows[-1], True, out)]
        sizes = np.ptp(points, axis=0) + 1e-5
        for point in np.column_stack([flows, drops, flows * drops])[::30]:
            matrix = np.vstack([((points - point) / sizes).T, np.ones(len(points))])
            assert nnls(matrix, [0, 0, 0, 1], maxiter=10_000)[1] < 1e-3
