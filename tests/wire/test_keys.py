import shutil

import pytest
import zmq
from click.testing import CliRunner

from skycam.cli.main import main
from skycam.errors import ConfigError
from skycam.wire import endpoints, link
from skycam.wire.keys import secure_client
from skycam.wire.publisher import Publisher
from skycam.wire.subscriber import MessageError, Subscriber
from tests.wire.samples import ANY_PORT, PATIENCE_S, plain_socket, sample_result


def make_keys(*arguments):
    return CliRunner().invoke(main, ["keys", *arguments])


@pytest.fixture
def station(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert make_keys("station", "listed", "unlisted").exit_code == 0
    (tmp_path / "station/clients/unlisted.key").unlink()
    with Publisher(ANY_PORT, "roof", keys="station") as publisher:
        publisher.send_result(sample_result())
        yield publisher


def first_mask(endpoint, keys, timeout=PATIENCE_S):
    with Subscriber(endpoint, keys=keys, timeout=timeout) as stream:
        return next(stream)


def test_only_a_listed_client_gets_anything(station, tmp_path):
    with plain_socket(zmq.SUB) as unlisted, plain_socket(zmq.SUB) as keyless:
        secure_client(unlisted, tmp_path / "unlisted-keys")
        for socket in (unlisted, keyless):
            socket.subscribe(b"")
            socket.connect(station.endpoint)
        assert first_mask(station.endpoint, {station.endpoint: "listed-keys"}).station == "roof"
        with pytest.raises(MessageError, match="does not list this client's key"):
            first_mask(station.endpoint, "unlisted-keys")
        station.send_result(sample_result(1))
        assert not unlisted.poll(200)
        assert not keyless.poll(0)


def test_a_refusal_is_reported_once_and_ends_when_the_key_is_listed(
    station, tmp_path, caplog, monkeypatch
):
    monkeypatch.setattr(link, "ABANDONED_AFTER_S", 0.1)
    (tmp_path / "station/clients/damaged.key").write_text('public-key = "short"')
    with Subscriber(station.endpoint, keys="unlisted-keys", timeout=2) as stream:
        with pytest.raises(MessageError, match="does not list"):
            next(stream)
        with pytest.raises(TimeoutError, match=r"not connected to .*does not list"):
            next(stream)
        assert len(caplog.messages) == 1  # The station's, about the damaged key.
        shutil.copy("unlisted-keys/client.key", "station/clients/unlisted.key")
        assert next(stream).seq == 0


def test_a_client_without_keys_is_told_so(station):
    with pytest.raises(MessageError, match="keys"):
        first_mask(station.endpoint, None)


def test_a_client_that_trusts_another_station_is_told_so(station):
    make_keys("elsewhere")
    shutil.copy("elsewhere/station.key", "listed-keys")
    with pytest.raises(MessageError, match="keys"):
        first_mask(station.endpoint, "listed-keys")


def test_a_client_is_added_without_a_restart_or_a_new_station_key(station, tmp_path):
    (tmp_path / "station/clients/damaged.key").write_text('public-key = "short"')
    assert make_keys("station", "late").exit_code == 0
    assert first_mask(station.endpoint, "late-keys").seq == 0


def test_secrets_are_private_and_never_replaced(station, tmp_path):
    secrets = {path: path.read_bytes() for path in tmp_path.rglob("*.key_secret")}
    assert [path.stat().st_mode & 0o077 for path in secrets] == [0, 0, 0]
    again = make_keys("station", "listed")
    assert again.exit_code == 1
    assert "exists already" in again.stderr
    assert secrets == {path: path.read_bytes() for path in secrets}
    assert make_keys("station", "../up").exit_code == 2


@pytest.mark.parametrize("content", [None, b"", b"\xff" * 50, b'public-key = "' + b"~" * 40 + b'"'])
def test_a_missing_or_damaged_key_never_means_an_open_station(tmp_path, content):
    if content is not None:
        (tmp_path / "station.key_secret").write_bytes(content)
    with pytest.raises(ConfigError, match=r"station\.key_secret: "):
        Publisher(ANY_PORT, "roof", keys=tmp_path)


def test_binding_beyond_loopback_warns_unless_there_are_keys(station, caplog, monkeypatch):
    Publisher("tcp://localhost:*", "roof").close()
    monkeypatch.setattr(endpoints, "is_local", lambda _: False)  # Tests stay on loopback.
    Publisher(ANY_PORT, "roof", keys="station").close()
    assert not caplog.records
    Publisher(ANY_PORT, "roof").close()
    assert "anyone who can reach" in caplog.text
