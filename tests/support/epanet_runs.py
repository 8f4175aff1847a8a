"""EPANET's run of a file as it is on disk, without our reader."""

from typing import NamedTuple

from pipeloop.formats.epanet import codes, toolkit


class Hour(NamedTuple):
    time_s: int
    heads: dict
    pressures: dict  # above the ground or a tank's bottom


def epanet_run(data, encoding="utf-8", accuracy=1e-6):
    """Every step, in m. `data` is a path or a file's text."""
    data = data.encode() if isinstance(data, str) else data.read_bytes()
    with toolkit.opened(data, "net.inp", encoding) as project:
        ids = [project.text("getnodeid", node) for node in project.indices(codes.NODECOUNT)]
        ground = project.node_values(codes.ELEVATION) * project.units.m
        project.call("setoption", codes.ACCURACY, accuracy)
        project.call("setoption", codes.TRIALS, 200.0)
        project.call("setoption", codes.UNBALANCED, 10.0)
        hours = []
        with project.hydraulics():
            while not hours or project.seconds("nextH"):
                time_s = project.seconds("runH")
                heads = project.node_values(codes.HEAD) * project.units.m
                values = (
                    dict(zip(ids, own.tolist(), strict=True)) for own in (heads, heads - ground)
                )
                hours.append(Hour(time_s, *values))
    return hours
