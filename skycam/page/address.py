"""The HOST:PORT that the page is served on."""

import re
import socket
from typing import NamedTuple, Self

from skycam.errors import ConfigError, SkycamError

LOOPBACK = "127.0.0.1"
HOST_AND_PORT = re.compile(
    r"(?:(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[\w.-]*)):)?(?P<port>\d{1,5})",
    re.ASCII | re.IGNORECASE,
)


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read HOST:PORT or [IPV6]:PORT. Without a host it is loopback; port 0 is any free one."""
        match = HOST_AND_PORT.fullmatch(text.strip())
        if match is None or int(match["port"]) > 65535:
            raise ConfigError(
                f"cannot serve the live page on {text!r}: expected HOST:PORT, like 127.0.0.1:8080"
            )
        return cls(match["ipv6"] or match["name"] or LOOPBACK, int(match["port"]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def listen(self) -> socket.socket:
        """Listen on the host's IPv4 address, or on its IPv6 one if it has no other."""
        try:
            found = socket.getaddrinfo(*self, type=socket.SOCK_STREAM)
            family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
            return socket.create_server(address, family=family)
        except (OSError, UnicodeError) as error:
            cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0].lower()
            raise SkycamError(f"cannot serve the live page on {self}: {cause}") from None
