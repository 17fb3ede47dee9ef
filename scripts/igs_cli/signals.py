"""Ctrl-C and SIGTERM end a command together with every program that it started."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

_SWEEP_SECONDS = 0.1


class Terminated(KeyboardInterrupt):
    """SIGTERM, which cleans up as Ctrl-C does."""


def _descendants() -> list[psutil.Process]:
    try:
        return list(psutil.Process().children(recursive=True))
    except (psutil.Error, OSError):  # a sandbox may hide the processes
        return []


@contextmanager
def stoppable() -> Iterator[None]:
    """Either signal raises in the block, and from then on no program of the block may run.

    The exception reaches only the main thread, which then waits for the others. They get theirs
    when they try to start a tool. A tool may start one too, so the sweep is repeated.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    stopping, left = False, threading.Event()
    callers_own = set(_descendants())

    def sweep() -> None:
        for child in _descendants():
            if child not in callers_own:
                with suppress(psutil.Error):
                    child.terminate()

    def keep_sweeping() -> None:
        while not left.wait(_SWEEP_SECONDS):
            if stopping:
                sweep()

    def refuse_programs(event: str, _arguments: object) -> None:
        if event == "subprocess.Popen" and not left.is_set():
            raise KeyboardInterrupt

    def stop(number: int, _frame: object) -> None:
        nonlocal stopping
        if stopping and number == signal.SIGTERM:  # only a second Ctrl-C cuts the cleaning short
            return
        stopping = True
        sys.addaudithook(refuse_programs)
        sweep()
        raise Terminated if number == signal.SIGTERM else KeyboardInterrupt

    numbers = [signal.SIGTERM]
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # a background job ignores it
        numbers.append(signal.SIGINT)
    sweeper = threading.Thread(target=keep_sweeping, daemon=True)
    sweeper.start()  # not by the handler, which may have interrupted a holder of threading's locks
    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        left.set()
        sweeper.join()
        for number, handler in before.items():
            signal.signal(number, handler)
