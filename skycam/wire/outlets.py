"""The two ways to drive a bound XPUB socket: never wait, or never drop."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

import zmq

from skycam.wire.endpoints import Socket
from skycam.wire.messages import STATUS

QUEUE_MESSAGES = 256
"""How far a subscriber may fall behind before it loses messages, or holds up a replay."""
FRESH_S = 60
"""A new subscriber is not given a mask or frame that is older than this."""
FAREWELL_MS = 200


class LiveOutlet:
    """Hands messages to a thread, which also gives each new subscriber the latest ones."""

    def __init__(self, socket: Socket) -> None:
        self._socket = socket
        self._latest: dict[bytes, tuple[float, bytes]] = {}
        self._inbox = socket.context.socket(zmq.PAIR)
        self._inbox.bind("inproc://outlet")
        self._handover = socket.context.socket(zmq.PAIR)
        self._handover.connect("inproc://outlet")
        self._thread = threading.Thread(target=self._serve, name="publisher", daemon=True)
        self._thread.start()

    def wait_for_subscriber(self) -> None:
        """Return at once."""

    def send(self, topic: bytes, payload: bytes) -> None:
        with suppress(zmq.Again):
            self._handover.send_multipart([topic, payload], zmq.NOBLOCK)

    def close(self, flush: bool) -> None:
        self._handover.send(b"")
        self._thread.join()
        self._handover.close(linger=0)
        self._inbox.close(linger=0)
        # Even after a failure, the last status is worth a moment: it says why.
        self._socket.close(linger=FAREWELL_MS)

    def _serve(self) -> None:
        poller = zmq.Poller()
        poller.register(self._socket, zmq.POLLIN)
        poller.register(self._inbox, zmq.POLLIN)
        while True:
            ready = dict(poller.poll())
            if self._socket in ready:
                self._welcome(self._socket.recv())
            if self._inbox in ready:
                topic, *payload = self._inbox.recv_multipart()
                if not payload:
                    return
                self._latest[topic] = time.monotonic(), payload[0]
                self._socket.send_multipart([topic, *payload])

    def _welcome(self, notice: bytes) -> None:
        for topic, (sent, payload) in self._latest.items():
            fresh = topic.startswith(STATUS.encode()) or time.monotonic() - sent < FRESH_S
            if fresh and _subscribes(notice, topic):
                self._socket.send_multipart([topic, payload])


class LosslessOutlet:
    """Waits for a first subscriber to `awaited`, and from then on for the slowest.

    Until then, whoever asks for every station's status is sent the `introduction`.
    """

    def __init__(
        self, socket: Socket, awaited: bytes, introduction: Callable[[], tuple[bytes, bytes]]
    ) -> None:
        self._socket = socket
        self._awaited = awaited
        self._introduction = introduction
        self._subscribed = False

    def wait_for_subscriber(self) -> None:
        while not self._subscribed:
            notice = self._socket.recv()
            self._subscribed = _subscribes(notice, self._awaited)
            if not self._subscribed and _subscribes(notice, f"{STATUS}/".encode()):
                self._socket.send_multipart(self._introduction())

    def send(self, topic: bytes, payload: bytes) -> None:
        while self._socket.poll(0):  # Later subscribers' notices would otherwise pile up.
            self._socket.recv()
        self._socket.send_multipart([topic, payload])

    def close(self, flush: bool) -> None:
        self._socket.close(linger=-1 if flush else FAREWELL_MS)


def _subscribes(notice: bytes, topic: bytes) -> bool:
    """Return whether a notice from an XPUB socket is a subscription that covers a topic."""
    return notice[:1] == b"\x01" and topic.startswith(notice[1:])
