"""Li, Dey and Sahinidis (2023): design from scratch, by a search over the budget."""
