"""Which nodes hold their pressure in a simulation, and what the others inject."""

import numpy as np

from pipeloop.network.case import Case, Scenario
from pipeloop.network.elements import Pipe
from pipeloop.network.graph import connected_parts


class Supply:
    """One scenario's nodes in arrays, with a held node in each connected part."""

    def __init__(self, case: Case, scenario: Scenario, arcs: tuple[str, ...]) -> None:
        nodes, self.arcs = case.nodes, arcs
        index = {node.id: position for position, node in enumerate(nodes)}
        self.ends = {
            a.id: (index[a.from_node], index[a.to_node])
            for a in map(case.arc_by_id.__getitem__, arcs)
        }
        self.low, self.high = np.array(
            [[case.potential(n, p) for p in case.pressure_limits(n, scenario)] for n in nodes]
        ).T
        self.free = np.array([scenario.free.get(node.id, (0.0, 0.0)) for node in nodes]).T
        self.injection = np.array([scenario.injections.get(n.id, 0.0) for n in nodes], float)
        self.ground = np.array([node.height_m * (case.fluid.name == "water") for node in nodes])

        self.start = np.zeros(len(nodes))
        self.held = np.zeros(len(nodes), dtype=bool)
        self.floating: list[np.ndarray] = []  # the parts whose potentials may be shifted
        for part in connected_parts(range(len(nodes)), self.ends.values()):
            self.hold(np.array(part))
        is_water = case.fluid.name == "water"
        is_busy = self.injection != 0
        is_busy[
            [
                end
                for id, ends in self.ends.items()
                for end in ends
                if not isinstance(case.arc_by_id[id], Pipe)
            ]
        ] = True
        self.still = [part for part in self.floating if is_water and not is_busy[part].any()]
        closed = [
            a for id, a in case.arc_by_id.items() if id not in self.ends and a.build_cost is None
        ]
        self.closed = np.array(
            [(index[a.from_node], index[a.to_node]) for a in closed], int
        ).reshape(-1, 2)

    def hold(self, part: np.ndarray) -> None:
        """Choose the held nodes of a connected part, and its free injections."""
        fixed = part[self.low[part] == self.high[part]]
        reservoirs = fixed[self.free[0, fixed] < self.free[1, fixed]]
        others = np.setdiff1d(part, reservoirs) if len(reservoirs) else part
        low, high = self.free[:, others]
        self.injection[others] += np.clip(0.0, low, high)
        if len(reservoirs):
            self.start[part] = self.high[reservoirs].max()
            self.start[reservoirs], self.held[reservoirs] = self.high[reservoirs], True
            return
        supplied = self.balance(part)
        anchor = fixed[0] if len(fixed) else part[self.injection[part].argmax()]
        self.held[anchor] = True
        if not supplied:
            self.start[part] = self.ground[part].min()
        elif len(fixed):
            self.start[part] = self.high[anchor]
        else:
            self.start[part] = self.headroom(part, np.zeros(len(self.start)))
            self.floating.append(part)

    def balance(self, part: np.ndarray) -> bool:
        """Balance a part's injections, and say whether its demand has any supply."""
        injection = self.injection[part]
        lack = -injection.sum()
        low, high = self.free[:, part]
        room = (high if lack > 0 else low) - np.clip(0.0, low, high)
        room = np.clip(room, -abs(lack), abs(lack))
        if room.any():
            injection += room * min(1.0, lack / room.sum())
        supply, demand = injection[injection > 0].sum(), -injection[injection < 0].sum()
        if supply != demand:  # as when an outage splits the network: the larger side is cut back
            larger = injection > 0 if supply > demand else injection < 0
            injection[larger] *= min(supply, demand) / max(supply, demand)
        self.injection[part] = injection
        return bool(supply > 0 or demand == 0)

    def headroom(self, part: np.ndarray, potential: np.ndarray) -> float:
        """The shift up to the first upper limit or, without any, down to the first lower one."""
        up = (self.high[part] - potential[part]).min()
        down = (self.low[part] - potential[part]).max()
        return float(next((shift for shift in (up, down) if np.isfinite(shift)), 0.0))

    def level_still_water(self, potential: np.ndarray) -> None:
        """Give water that is shut in the mean head beyond its closed links, as EPANET does."""
        inside, beyond = np.concatenate([self.closed, self.closed[:, ::-1]]).T
        for part in self.still:
            is_border = np.isin(inside, part) & ~np.isin(beyond, np.concatenate(self.still))
            if is_border.any():
                shift = (potential[beyond] - potential[inside])[is_border].mean()
                shift = max(shift, (self.low[part] - potential[part]).max())
                potential[part] += min(shift, (self.high[part] - potential[part]).min())
