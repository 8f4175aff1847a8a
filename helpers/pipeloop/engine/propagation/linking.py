"""One design for several scenarios: keep each decision and its arcs consistent."""

import numpy as np

from pipeloop.engine.envelopes.conductance import is_removed, remove_option
from pipeloop.engine.jit import Record, kernel
from pipeloop.engine.model.arrays import BOUNDS, Domain, Model

TOUCHING = 1 + 1e-12  # ranges that miss each other by less than this factor share a point


@kernel
def _share_ranges(own: Record, other: Record) -> bool:
    """Intersect the ranges of the members that mix in both rows. False if one comes out empty."""
    if own.g1_max > 0 and other.g1_max > 0:
        low, own.g1_max = max(own.g1_min, other.g1_min), min(own.g1_max, other.g1_max)
        own.g1_min = min(low, own.g1_max)
        if low > own.g1_max * TOUCHING:
            return False
    if own.g2_max > 0 and other.g2_max > 0:
        low, own.g2_max = max(own.g2_min, other.g2_min), min(own.g2_max, other.g2_max)
        own.g2_min = min(low, own.g2_max)
        return low <= own.g2_max * TOUCHING
    return True


@kernel
def synchronise(model: Model, domain: Domain) -> bool:
    """Remove designs that some scenario cannot run, and options that no design offers.

    Return whether any option of an arc was lost.
    """
    options, form_start, forms = model.options, model.form_start, model.forms
    ids, bounds, start = domain.ids, domain.bounds, domain.start
    row_of = np.full(len(form_start), -1)
    hulls, offered = np.empty(len(form_start), BOUNDS), np.zeros(len(form_start), np.bool_)
    changed = False
    for decision in range(len(model.decision_arcs)):
        designs = range(start[len(model.arcs) + decision], start[len(model.arcs) + decision + 1])
        for arc in model.decision_arcs[decision]:
            for row in range(start[arc], start[arc + 1]):
                if not is_removed(bounds[row]):
                    row_of[options[ids[row]].label] = row
            for design in designs:
                label, ways, way = options[ids[design]].label, 0, 0
                for k in range(form_start[label], form_start[label + 1]):
                    if row_of[forms[k]] >= 0:
                        ways, way = ways + 1, row_of[forms[k]]
                is_open = ways == 1 and way == row_of[label]
                if ways == 0 or (is_open and not _share_ranges(bounds[design], bounds[way])):
                    remove_option(bounds[design])
            for row in range(start[arc], start[arc + 1]):
                row_of[options[ids[row]].label] = -1
        for design in designs:
            own, label = bounds[design], options[ids[design]].label
            if is_removed(own):
                continue
            for k in range(form_start[label], form_start[label + 1]):
                hull = hulls[forms[k]]
                if not offered[forms[k]]:
                    hulls[forms[k]], offered[forms[k]] = own, True
                hull.g1_min, hull.g1_max = (
                    min(hull.g1_min, own.g1_min),
                    max(hull.g1_max, own.g1_max),
                )
                hull.g2_min, hull.g2_max = (
                    min(hull.g2_min, own.g2_min),
                    max(hull.g2_max, own.g2_max),
                )
        for arc in model.decision_arcs[decision]:
            for row in range(start[arc], start[arc + 1]):
                own, label = bounds[row], options[ids[row]].label
                is_design = form_start[label + 1] > form_start[label]
                if not offered[label] or (is_design and not _share_ranges(own, hulls[label])):
                    changed |= not is_removed(own)
                    remove_option(own)
    return changed
