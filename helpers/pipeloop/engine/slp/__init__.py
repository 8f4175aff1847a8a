"""Successive linear programming, which several heuristics and the planner share."""
