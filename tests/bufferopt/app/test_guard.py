import http.client
import socket
import sys
from urllib.parse import urlsplit

import pytest

from bufferopt.cli.app import run

SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def status(address, path, headers, method="GET"):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=30)
    try:
        connection.request(method, path, headers=headers)
        return connection.getresponse().status
    finally:
        connection.close()


def test_it_listens_on_the_loopback_address_only(address):
    psutil = pytest.importorskip("psutil")
    port = urlsplit(address).port
    listening = [
        c.laddr.ip for c in psutil.net_connections() if c.status == "LISTEN" and c.laddr.port == port
    ]
    assert (address, listening) == (f"http://127.0.0.1:{port}/", ["127.0.0.1"])


@pytest.mark.parametrize(("path", "asking", "accepted"), [("/", {}, 200), (SOCKET, UPGRADE, 101)])
def test_a_foreign_host_or_origin_is_refused(address, path, asking, accepted):
    port = urlsplit(address).port
    own = [{}, {"Origin": address[:-1]}, {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}]
    foreign = [
        {"Host": f"other.example:{port}"},
        {"Host": f"other.example:{port}", "Origin": f"http://other.example:{port}"},
        *({"Origin": origin} for origin in ("http://other.example", "null", "http://127.0.0.1")),
    ]
    assert [status(address, path, asking | headers) for headers in own] == [accepted] * len(own)
    assert [status(address, path, asking | headers) for headers in foreign] == [403] * len(foreign)


def test_an_upload_past_the_limit_is_refused_before_it_is_read(address):
    assert status(address, "/", {"Content-Length": str(10**10)}, "POST") == 413
    assert status(address, "/", {"Transfer-Encoding": "chunked"}, "POST") == 411


def test_a_port_in_use_and_a_missing_file_are_bad_input(capsys):
    pytest.importorskip("nicegui")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert run(["app", "--no-browser", "--port", str(taken.getsockname()[1])]) == 2
    assert "Choose another with --port" in capsys.readouterr().err
    assert run(["app", "nowhere.csv", "--no-browser"]) == 2
    assert "no such file" in capsys.readouterr().err


def test_without_the_extra_the_command_says_how_to_install_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "nicegui", None)
    assert run(["app"]) == 2
    assert 'pip install "bufferopt[app]"' in capsys.readouterr().err
