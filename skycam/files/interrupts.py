"""Ctrl-C and SIGTERM that are never lost.

Python drops an exception that is raised in a finaliser or a weak reference's callback, and h5py
spends much of its time in those. Such an interrupt is noted here, and raised at the next `check`.
"""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_pending = False


def request(*_: object) -> None:
    """Interrupt the main thread at its next `check`."""
    global _pending
    _pending = True


def check() -> None:
    """Raise KeyboardInterrupt if one is waiting."""
    global _pending
    if _pending and _is_main_thread():
        _pending = False
        raise KeyboardInterrupt


@contextmanager
def heeded() -> Iterator[None]:
    """Let SIGTERM tidy up as Ctrl-C does, and keep any interrupt that Python would drop."""
    report = sys.unraisablehook

    def keep_interrupt(dropped: "sys.UnraisableHookArgs") -> None:
        (request if dropped.exc_type is KeyboardInterrupt else report)(dropped)

    on_terminate = signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.unraisablehook = keep_interrupt
    try:
        yield
    finally:
        sys.unraisablehook = report
        signal.signal(signal.SIGTERM, on_terminate)
        check()


@contextmanager
def deferred() -> Iterator[None]:
    """Raise an interrupt only at a `check`, or as the block ends."""
    with ExitStack() as stack:
        stack.callback(check)
        for number in (signal.SIGINT, signal.SIGTERM):
            if _is_main_thread() and signal.getsignal(number) is signal.default_int_handler:
                stack.callback(signal.signal, number, signal.signal(number, request))
        yield


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
