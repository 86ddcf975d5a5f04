import socket
import subprocess
import sys

import pytest

from vitalio.errors import RefusedError
from vitalio_tools.system import free_ports
from vitalio_tools.system.free_ports import free_port


def test_no_outgoing_connection_can_take_a_port_while_its_server_is_down():
    with socket.create_server(("127.0.0.1", 0)) as lent:
        assert max(free_port() for _ in range(20)) < 32_768 <= lent.getsockname()[1]


def test_a_port_is_not_given_twice_even_by_another_process(monkeypatch):
    port = free_port()
    monkeypatch.setattr(free_ports, "_PORTS", range(port, port + 1))
    monkeypatch.setattr(free_ports, "_TRIES", 1)
    with pytest.raises(RefusedError, match="no port"):
        free_port()
    script = f"import {free_ports.__name__} as f; f._PORTS, f._TRIES = range({port}, {port + 1}), 1"
    other = subprocess.run(
        [sys.executable, "-c", f"{script}; f.free_port()"], capture_output=True, text=True
    )
    assert "no port" in other.stderr


@pytest.mark.parametrize("kind", [socket.SOCK_STREAM, socket.SOCK_DGRAM])
def test_a_port_in_use_is_not_given(monkeypatch, kind):
    with socket.socket(type=kind) as taken:
        taken.bind(("127.0.0.1", 0))
        port = taken.getsockname()[1]
        monkeypatch.setattr(free_ports, "_PORTS", range(port, port + 1))
        monkeypatch.setattr(free_ports, "_TRIES", 1)
        with pytest.raises(RefusedError, match="no port"):
            free_port()
