"""What the daemon tells systemd. Outside a service, none of this needs systemd-python."""

import logging
import os
import sys
from collections.abc import Callable
from contextlib import suppress

from skycam.files.printable import OneLine, printable

log = logging.getLogger("skycam")

Notify = Callable[[str], object]
"""Sends a line of the sd_notify protocol, such as READY=1."""


def notifier() -> Notify:
    if not os.environ.get("NOTIFY_SOCKET"):
        return _ignore
    try:
        from systemd.daemon import notify
    except ImportError:
        log.warning("systemd will hear nothing without systemd-python: install the extra `pi`")
        return _ignore

    def send(line: str) -> None:
        with suppress(OSError):  # systemd is restarting itself, and the next one will do
            notify(printable(line))

    return send


def log_handler() -> logging.Handler:
    """Return a handler for the journal, with priorities, if that is where stderr leads."""
    with suppress(ImportError, OSError, ValueError):
        stream = os.fstat(sys.stderr.fileno())
        if os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}":
            from systemd.journal import JournalHandler

            journal: logging.Handler = JournalHandler(SYSLOG_IDENTIFIER="skycam")
            journal.setFormatter(OneLine(""))
            return journal
    handler = logging.StreamHandler()
    handler.setFormatter(OneLine())
    return handler


def _ignore(line: str) -> None:
    pass
