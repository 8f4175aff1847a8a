"""What a water engineer asks beyond a snapshot: every hour of a run, and a fire at any hydrant.

Both are many scenarios, of which few bind. So a method solves for a few, the design is tried on
all, and the worst that fail are added.
"""

from pipeloop.waterworks.design_run import whole_run
from pipeloop.waterworks.fire import Fire, fire_of
from pipeloop.waterworks.notes import annotated
from pipeloop.waterworks.search import solve
from pipeloop.waterworks.stored import names_to_load, restored

__all__ = ["Fire", "annotated", "fire_of", "names_to_load", "restored", "solve", "whole_run"]
