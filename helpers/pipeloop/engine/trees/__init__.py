"""Networks without cycles: dynamic programming from the leaves to the root."""
