"""The conductances and costs that an option still allows. Only split pipes have a range of them."""

from pipeloop.engine.jit import Record, kernel
from pipeloop.engine.laws.power_law import drop_of


@kernel
def conductance_range(option: Record, own: Record) -> tuple[float, float]:
    return option.fixed + own.g1_min + own.g2_min, option.fixed + own.g1_max + own.g2_max


@kernel
def cost_at(option: Record, g1: float, g2: float, alpha: float) -> float:
    cost = option.base_cost
    if g1 > 0:
        cost -= option.slope_1 / drop_of(g1, alpha)
    if g2 > 0:
        cost -= option.slope_2 / drop_of(g2, alpha)
    return cost


@kernel
def cost_range(option: Record, own: Record, alpha: float) -> tuple[float, float]:
    narrow = cost_at(option, own.g1_min, own.g2_min, alpha)
    wide = cost_at(option, own.g1_max, own.g2_max, alpha)
    return min(narrow, wide), max(narrow, wide)


@kernel
def corner_count(own: Record) -> int:
    return (1 + (own.g1_max > own.g1_min)) * (1 + (own.g2_max > own.g2_min))


@kernel
def corner(option: Record, own: Record, number: int, alpha: float) -> tuple[float, float, float]:
    """The conductance, the cost and g₁ at a corner of the option's ranges, from narrow to wide.

    The cost is concave in the resistance between corners, so their hull underestimates it.
    """
    g1 = own.g1_max if number & 1 else own.g1_min
    second_is_wide = number & 2 or (number & 1 and own.g1_max == own.g1_min)
    g2 = own.g2_max if second_is_wide else own.g2_min
    return option.fixed + g1 + g2, cost_at(option, g1, g2, alpha), g1


@kernel
def remove_option(own: Record) -> None:
    own.flow_min, own.flow_max = 1.0, -1.0


@kernel
def is_removed(own: Record) -> bool:
    return own.flow_min > own.flow_max


@kernel
def limit_conductance(option: Record, own: Record, least: float, most: float) -> None:
    """Keep the part of an option whose conductance lies between `least` and `most`."""
    narrowest, widest = conductance_range(option, own)
    if least > widest or most < narrowest:
        remove_option(own)
        return
    down, up = widest - least, most - narrowest
    own.g1_min, own.g1_max = _narrowed(own.g1_min, own.g1_max, down, up)
    own.g2_min, own.g2_max = _narrowed(own.g2_min, own.g2_max, down, up)


@kernel
def _narrowed(low: float, high: float, down: float, up: float) -> tuple[float, float]:
    """The part of an interval within `down` of its upper end and `up` of its lower one."""
    new_low = max(low, high - down)
    return new_low, max(min(high, low + up), new_low)
