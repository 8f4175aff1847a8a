"""The looping models of Lenz and Becker (2021)."""

from pipeloop.models import DISCRETE as DISCRETE
from pipeloop.models import SPLIT as SPLIT
