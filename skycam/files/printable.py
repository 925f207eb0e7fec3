"""Text that is safe to show, whatever a file has been named."""

import logging
import re

# Controls, line breaks, changes of writing direction, and bytes that were not valid in a name.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """Return one line, in which any character that a terminal would obey is spelt out."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


class OneLine(logging.Formatter):
    """Makes each message of a log printable. A traceback keeps its lines."""

    def __init__(self, prefix: str = "skycam: ") -> None:
        super().__init__()
        self._prefix = prefix

    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        return self._prefix + printable(record.message)
