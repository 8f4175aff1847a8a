"""The LP of a search node, and the safe bound that its duals prove."""
