import logging
import os
import socket
import sys

import pytest

from skycam.station.supervisor import log_handler, notifier


def test_the_journal_is_used_only_if_stderr_leads_there(tmp_path, monkeypatch):
    journal = pytest.importorskip("systemd.journal")
    with (tmp_path / "stream").open("w") as stream:
        monkeypatch.setattr(sys, "stderr", stream)
        found = os.fstat(stream.fileno())
        monkeypatch.setenv("JOURNAL_STREAM", f"{found.st_dev}:{found.st_ino}")
        assert type(log_handler()) is journal.JournalHandler
        monkeypatch.setenv("JOURNAL_STREAM", "1:1")  # inherited from a parent
        assert type(log_handler()) is logging.StreamHandler


def test_a_service_without_systemd_python_is_told_what_it_lacks(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
    monkeypatch.setitem(sys.modules, "systemd.daemon", None)
    notifier()("READY=1")
    assert "install the extra `pi`" in caplog.text


def test_no_name_can_steer_a_terminal_or_forge_a_line_of_the_log(tmp_path, monkeypatch):
    pytest.importorskip("systemd.journal")
    record = logging.makeLogRecord({"msg": "%s: full", "args": ("été\x1b[2J\nrunning",)})
    spelt_out = r"été\x1b[2J\nrunning: full"
    with (tmp_path / "stream").open("w") as stream:
        monkeypatch.setattr(sys, "stderr", stream)
        monkeypatch.delenv("JOURNAL_STREAM", raising=False)
        log_handler().emit(record)
        found = os.fstat(stream.fileno())
        monkeypatch.setenv("JOURNAL_STREAM", f"{found.st_dev}:{found.st_ino}")
        assert log_handler().format(record) == spelt_out
    assert (tmp_path / "stream").read_text() == f"skycam: {spelt_out}\n"


def test_a_status_cannot_carry_a_second_order_to_systemd(tmp_path, monkeypatch):
    pytest.importorskip("systemd.daemon")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
        notifier()("STATUS=days\nSTOPPING=1: full")
        assert systemd.recv(100) == rb"STATUS=days\nSTOPPING=1: full"
