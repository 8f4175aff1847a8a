"""The shapes of the laws: their values, their convex enclosures, and minima along them."""
