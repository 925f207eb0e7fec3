"""Gets the kernels into a command, without the memory that compiling them would leave behind."""

import gc
import logging
import os
import sys
import threading
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from subprocess import DEVNULL, PIPE, Popen

from numba.core import event

from skycam.pipeline import warm_up, warm_up_backwards
from skycam.stored.model_file import load_model
from skycam.vision.classifier.model import Model

log = logging.getLogger("skycam")

MOST_BATCHES, SMALL_BATCH, ROOMY_BYTES = 25, 2, 1.5e9
"""Two processes compile at once, each in up to 400 MB. A machine with less room compiles a few
kernels in each of several, one after another, which takes 240 MB and over twice as long."""
UNFINISHED = 75


class _NotCachedError(Exception):
    pass


class _Ration(event.Listener):
    """Lets so many kernels compile, not counting those that they call, and then raises."""

    def __init__(self, kernels: int) -> None:
        self._left, self._depth = kernels, 0

    def on_start(self, _: object) -> None:
        if self._depth == 0:
            if self._left == 0:
                raise _NotCachedError
            self._left -= 1
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            print(flush=True)  # only a batch gets this far, and its parent counts the lines


def load_kernels(
    model_name: str, model: Model, progress: Callable[[], None] = lambda: None
) -> None:
    """Load them from numba's cache, having other processes fill it if need be.

    The compiler never gives back the 150 MB or so that it takes, and a daemon runs for months.
    Those processes read the model again by its name. `progress` is called after each kernel.
    """
    if not _within_ration(partial(warm_up, model), 0):
        log.info("compiling the kernels, which only the first start has to wait for")
        with _start(DEVNULL) if _is_roomy() and (os.cpu_count() or 1) > 1 else nullcontext():
            for _ in range(MOST_BATCHES):
                with _start(PIPE, model_name) as batch:
                    for _ in batch.stdout or ():
                        progress()
                    if batch.wait() != UNFINISHED:
                        break
        warm_up(model)  # compiles here whatever is still missing


def _start(stdout: int, *model_name: str) -> Popen[bytes]:
    """Start compiling for a model or, with none, from the far end. Closing its input ends it."""
    command = [sys.executable, "-P", "-m", __name__, *model_name]
    return Popen(command, stdin=PIPE, stdout=stdout, start_new_session=True)


def _within_ration(work: Callable[[], None], may_compile: int) -> bool:
    """Return whether every kernel that some work needs is now loaded."""
    try:
        with event.install_listener("numba:compile", _Ration(may_compile)):
            work()
    except _NotCachedError:
        return False
    return True


def _is_roomy() -> bool:
    try:
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except AttributeError:  # Windows, which runs on no small board
        return True
    return memory > ROOMY_BYTES


def _exit_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    gc.freeze()
    gc.set_threshold(50_000)  # The compiler makes millions of objects, and keeps most.
    share = partial(warm_up, load_model(sys.argv[1])) if sys.argv[1:] else warm_up_backwards
    os._exit(
        0 if _within_ration(share, sys.maxsize if _is_roomy() else SMALL_BATCH) else UNFINISHED
    )
