"""Ctrl-C as a request to stop. An exception raised inside compiled code can crash the process."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

INSISTING_AFTER_S = 5.0  # a further Ctrl-C this much later raises, in case nothing reads the stop


@contextmanager
def stopping_on_interrupt(stop: threading.Event) -> Iterator[list[float]]:
    """Within this, Ctrl-C sets `stop`, and its moments gather in the list that is handed out.

    A program's own handler is left in place, and so is that of an outer use.
    """
    moments: list[float] = []

    def on_interrupt(*_: object) -> None:
        moments.append(monotonic())
        if len(moments) == 1:
            stop.set()
        elif moments[-1] > moments[0] + INSISTING_AFTER_S:
            raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield moments
        return
    signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield moments
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
