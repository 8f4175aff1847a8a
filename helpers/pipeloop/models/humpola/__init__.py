"""The valid inequalities of Humpola and Fügenschuh (2013), inside SCIP's search."""

from pipeloop.models import refusal as refusal
from pipeloop.models import solve as solve
