"""Borraz-Sánchez, Bent, Backhaus, Hijazi and Van Hentenryck (2016): a cone relaxation."""
