"""The .json of pandapipes, read and written as plain data: nothing that it names is imported."""

from pipeloop.formats.pandapipes.reader import read
from pipeloop.formats.pandapipes.writer import check_source, write

__all__ = ["check_source", "read", "write"]
