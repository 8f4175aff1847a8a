"""`pipeloop compile`."""

import sys


def command() -> None:
    """Compile the engine now, as before a class or a timing."""
    from pipeloop import engine

    print("Compiling the engine, unless that is done. It can take minutes.", file=sys.stderr)
    engine.compile_now()
    print("The engine is compiled.")
