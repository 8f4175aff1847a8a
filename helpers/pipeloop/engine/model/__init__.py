"""The presolved problem, and the arrays in which the compiled kernels read it."""
