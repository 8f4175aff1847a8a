"""Borraz-Sánchez, Bent, Backhaus, Hijazi and Van Hentenryck (2016): a cone relaxation."""

from pipeloop.models import refusal as refusal
from pipeloop.models import solve as solve
