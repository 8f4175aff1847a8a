"""`pipeloop template`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    fluid: Annotated[str, typer.Argument(metavar="gas|water", help="What the network carries.")],
    target: Annotated[Path, typer.Argument(metavar="FILE.xlsx", help="The workbook to write.")],
) -> None:
    """Write a small workbook that solves as it is, to fill with your own network."""
    from pipeloop.formats.template import write_template

    write_template(fluid.lower(), target)
    print(f'Wrote {target}. Solve it with: pipeloop solve "{target}"')
