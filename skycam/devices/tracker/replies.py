"""What a FLIR pan-tilt unit says, in any echo or feedback mode, read without any I/O."""

import re
from typing import NamedTuple

MAX_LINE_BYTES = 512

_LINE_END = re.compile(rb"[\r\n]")
_LIMIT_MARKS = re.compile(r"(?:![PT])+")
_REPLY = re.compile(r"([ -~]*?)([*!])([ -~]*)")
_NUMBER = re.compile(r"(?<![\w.+-])[+-]?\d{1,9}(?:\.\d+)?(?![\w]|\.\d)", re.ASCII)


class Reply(NamedTuple):
    echo: str
    """The command, if the unit repeated it."""
    ok: bool
    text: str

    def number(self) -> float | None:
        found = _NUMBER.search(self.text)
        return float(found[0]) if found else None

    def could_answer(self, command: str) -> bool:
        """Return False if the echo, or the axis that the text names, is another command's."""
        other_axis = {"P": "tilt", "T": "pan"}.get(command[0])
        if other_axis and other_axis in self.text.lower().split():
            return False
        return self.echo.upper() in ("", command)


class ReplyReader:
    """Turns bytes, cut anywhere, into replies."""

    def __init__(self) -> None:
        self._partial = b""
        self.limit_hit = False
        """An axis has met its limit switch outside a calibration, so steps were lost."""
        self.garbled = False
        """Bytes have come that the unit would not send."""

    def feed(self, data: bytes) -> list[Reply]:
        self.garbled |= not data.isascii()
        *lines, partial = _LINE_END.split(self._partial + data)
        self._partial = partial[-MAX_LINE_BYTES:]
        return [reply for line in lines if (reply := self._parse(line.decode("latin-1")))]

    def _parse(self, line: str) -> Reply | None:
        # These marks may land anywhere. A calibration touches both ends of an axis in turn.
        if marks := "".join(_LIMIT_MARKS.findall(line)):
            self.limit_hit = "!P!P" not in marks and "!T!T" not in marks
        found = _REPLY.fullmatch(_LIMIT_MARKS.sub("", line))
        return Reply(found[1].strip(), found[2] == "*", found[3].strip()) if found else None
