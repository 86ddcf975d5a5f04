"""Loopback ports for servers that start later, or stop and start again."""

import atexit
import random
import socket
from collections import deque

from vitalio.errors import RefusedError

# Systems lend higher ports to outgoing connections, even to one that is calling that very port.
_PORTS = range(10_000, 20_000, 2)
_TRIES = 200
_MAX_CLAIMS = 64
# A port is claimed by holding the odd one above it, which other processes can see.
_claims: deque[socket.socket] = deque()


def free_port() -> int:
    """Free for TCP and UDP. Nobody is given it again until this process has asked for many more."""
    for port in random.SystemRandom().sample(_PORTS, _TRIES):
        claim = socket.socket(type=socket.SOCK_DGRAM)
        try:
            claim.bind(("127.0.0.1", port + 1))
            for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
                with socket.socket(type=kind) as trial:
                    trial.bind(("127.0.0.1", port))
        except OSError:
            claim.close()
            continue
        _claims.append(claim)
        _keep_claims(_MAX_CLAIMS)
        return port
    raise RefusedError(f"no port of 127.0.0.1 is free from {_PORTS.start} to {_PORTS.stop}.")


def _keep_claims(count: int) -> None:
    while len(_claims) > count:
        _claims.popleft().close()


atexit.register(_keep_claims, 0)
