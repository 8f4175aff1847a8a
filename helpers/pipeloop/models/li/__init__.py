"""Li, Dey and Sahinidis (2023): design from scratch, by a search over the budget."""

from pipeloop.models import refusal as refusal
from pipeloop.models import solve as solve
