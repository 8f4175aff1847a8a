"""Loops around the search that solve a large problem through smaller ones."""
