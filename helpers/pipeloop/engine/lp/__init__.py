"""Linear programs. Nothing here knows of pipes."""
