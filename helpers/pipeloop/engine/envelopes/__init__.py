"""Convex enclosures of an option: all its sizes, lengths or operating points at once."""
