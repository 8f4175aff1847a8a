"""Primal heuristics, one in each module. `schedule` says when each runs."""
