"""Stops another process at each ioctl and readv, so that this one can answer for the kernel."""

import ctypes
import fcntl
import os
import platform
import socket
import struct
import sys
from contextlib import suppress
from pathlib import Path
from subprocess import Popen
from typing import Any

SECCOMP, IOCTL, READV = {"x86_64": (317, 16, 19), "aarch64": (277, 29, 65)}[platform.machine()]
RECEIVE, SEND, ADD_FILE = 0xC0502100, 0xC0182101, 0x40182103
CARRY_ON = 1


class Call:
    """A system call that waits for its answer."""

    def __init__(self, listener: int) -> None:
        fcntl.ioctl(listener, RECEIVE, notice := bytearray(80))
        self._listener = listener
        self._id, self.thread, self.number, *self.arguments = struct.unpack("QI4xi12x6Q", notice)

    def path(self) -> str:
        """Return the file that the call is made on."""
        return str(Path(f"/proc/{self.thread}/fd/{self.arguments[0]}").readlink())

    def read(self, address: int, size: int) -> bytearray:
        with Path(f"/proc/{self.thread}/mem").open("rb", buffering=0) as memory:
            return bytearray(os.pread(memory.fileno(), size, address))

    def write(self, address: int, data: bytes | bytearray) -> None:
        with Path(f"/proc/{self.thread}/mem").open("r+b", buffering=0) as memory:
            os.pwrite(memory.fileno(), data, address)

    def give_file(self, descriptor: int) -> int:
        request = bytearray(struct.pack("QIIII", self._id, 0, descriptor, 0, 0))
        return int(fcntl.ioctl(self._listener, ADD_FILE, request))

    def answer(self, result: int = 0, error: int = 0, flags: int = 0) -> None:
        with suppress(FileNotFoundError):  # a signal has ended the call
            fcntl.ioctl(self._listener, SEND, struct.pack("QqiI", self._id, result, -error, flags))


def start(command: list[str], **options: Any) -> tuple["Popen[str]", int]:
    """Return the command's process, and the descriptor on which its calls arrive."""
    ours, theirs = socket.socketpair()
    with ours, theirs:
        launcher = [sys.executable, "-I", __file__, str(theirs.fileno())]
        process = Popen([*launcher, *command], pass_fds=[theirs.fileno()], text=True, **options)
        theirs.close()
        return process, socket.recv_fds(ours, 1, 1)[1][0]


def _trap_own_calls() -> int:
    load_number, skip_if_equal, decide, allow, notify = 0x20, 0x15, 0x06, 0x7FFF0000, 0x7FC00000
    steps = [
        (load_number, 0, 0, 0),
        (skip_if_equal, 2, 0, IOCTL),
        (skip_if_equal, 1, 0, READV),
        (decide, 0, 0, allow),
        (decide, 0, 0, notify),
    ]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    libc, no_new_privileges, set_filter, new_listener = ctypes.CDLL(None, use_errno=True), 38, 1, 8
    libc.prctl(no_new_privileges, 1, 0, 0, 0)
    program = struct.pack("HP", len(steps), ctypes.addressof(code))
    listener: int = libc.syscall(SECCOMP, set_filter, new_listener, program)
    if listener < 0:
        raise OSError(ctypes.get_errno(), "this kernel cannot hand over system calls")
    return listener


if __name__ == "__main__":
    with socket.socket(fileno=int(sys.argv[1])) as parent:
        socket.send_fds(parent, [b"."], [_trap_own_calls()])
    os.execvp(sys.argv[2], sys.argv[2:])
