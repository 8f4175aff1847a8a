"""The compiled simulator with which the heuristics judge designs."""
