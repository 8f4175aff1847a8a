"""A design for a presolved network, with its state in every scenario."""

from dataclasses import dataclass, replace

import numpy as np

from pipeloop.engine.jit import Flags, Floats, Ints


@dataclass(frozen=True)
class Solution:
    """Each member has `share` of option `wide`, the rest `narrow`."""

    narrow: Ints
    wide: Ints
    share: Floats
    closed: Flags  # [scenario, member]: the loops that are shut
    mode: Ints  # [scenario, link]: a control's mode; 1 for a check valve that is shut
    flow: Floats  # [scenario, link]
    potential: Floats  # [scenario, node]

    def with_options(self, options: Ints) -> "Solution":
        return replace(self, narrow=options, wide=options, share=np.zeros(len(options)))

    def with_loops_open(self) -> "Solution":
        return replace(self, closed=np.zeros_like(self.closed))

    def in_scenarios(self, chosen: list[int]) -> "Solution":
        fields = ("closed", "mode", "flow", "potential")
        return replace(self, **{field: getattr(self, field)[chosen] for field in fields})
