"""Bound tightening."""

from pipeloop import moved

__getattr__ = moved.names_once_in(__name__)
