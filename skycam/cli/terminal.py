"""The progress bar and warnings of the commands that work through recordings."""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from skycam.files import interrupts
from skycam.files.printable import OneLine

if TYPE_CHECKING:
    from rich.progress import Progress


@contextmanager
def terminal() -> Iterator["Progress"]:
    """Show a progress bar with warnings above it, and let SIGTERM tidy up as Ctrl-C does."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True, soft_wrap=True)
    progress = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        transient=True,
        refresh_per_second=4,
        redirect_stdout=sys.stdout.isatty(),
        disable=not console.is_terminal,
    )
    with ExitStack() as stack:
        stack.enter_context(progress)
        handler = logging.StreamHandler(sys.stderr)  # By now the bar's stand-in for it.
        handler.setFormatter(OneLine())
        logging.getLogger().addHandler(handler)
        stack.callback(logging.getLogger().removeHandler, handler)
        if console.is_terminal:
            logging.getLogger("skycam").setLevel(logging.INFO)
        stack.enter_context(interrupts.heeded())
        yield progress
