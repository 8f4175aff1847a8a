"""The flows and pressures of a fixed design, by Newton's method."""
