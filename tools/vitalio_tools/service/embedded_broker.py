"""The broker that `run` starts when the site names none: NATS or, failing that, Mosquitto."""

import errno
import secrets
import shutil
import socket
import threading
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Self

from vitalio.apps.bridges.settings import home_assistant_uses
from vitalio.broker import Broker, Login
from vitalio.closable import Closable
from vitalio.errors import InputError, RefusedError
from vitalio.files import writing
from vitalio.site.access import MAX_AUTHORITIES_BYTES
from vitalio.site.keys import write_private
from vitalio.site.site import Site
from vitalio.textfile import read_text
from vitalio_tools.service import broker_watch, round_trip
from vitalio_tools.service.deploy.brokers import Account, Security, mosquitto_files, nats_files
from vitalio_tools.service.deploy.certificates import has_certificate
from vitalio_tools.system import free_ports
from vitalio_tools.system.printing import Report
from vitalio_tools.system.processes import Supervised
from vitalio_tools.system.programs import find_program, how_to_get_nats
from vitalio_tools.system.threads import Background

free_port = free_udp_port = free_ports.free_port  # Programs import both from here.
_START_S = 30
# For each program: its files, the one that it is started with, and how its log says "listening".
_KINDS = {
    "nats-server": (nats_files, "nats.conf", "Server is ready"),
    "mosquitto": (mosquitto_files, "mosquitto.conf", " running"),
}


def security_of(site: Site) -> Security | None:
    """Passwords and rights, if the site opens its embedded broker to the network."""
    if not site.file.broker.listen:
        return None
    address = site.broker()
    if address.tls and not has_certificate(site, address):
        raise InputError(
            f"{site.keys_folder / 'tls'}: has no certificate for {address.host}. "
            "Run `vitalio keys make`."
        )
    return Security.of(site, address)


def kind_for(site: Site) -> str | None:
    """The program that would be started. Only Mosquitto speaks Home Assistant's MQTT 5."""
    kinds = reversed(_KINDS) if home_assistant_uses(site, site.broker()) else _KINDS
    return next(filter(find_program, kinds), None)


def no_broker() -> str:
    return (
        "there is no broker to start. Install Mosquitto (on Debian and Raspberry Pi OS: `sudo apt "
        "install mosquitto && sudo systemctl disable --now mosquitto`), or "
        f"{how_to_get_nats()}, or use --broker."
    )


class EmbeddedBroker(Closable):
    """Listens when the constructor returns, and is restarted if it dies. It owns `folder`.

    Given `report`, it is also restarted if it stops serving.
    """

    def __init__(
        self,
        address: Broker,
        folder: Path,
        kind: str | None = None,
        security: Security | None = None,
        report: Report | None = None,
    ) -> None:
        if not (security or address.is_loopback):
            raise RefusedError(f"the embedded broker does not open {address} without passwords.")
        found = {each: find_program(each) for each in ([kind] if kind else _KINDS)}
        self.kind, program = next(((k, p) for k, p in found.items() if p), ("", None))
        if not program:
            raise RefusedError(no_broker())
        _check_free(address)
        self.address = address
        self._folder, self._report = folder, report
        self._log: deque[str] = deque(maxlen=5)
        self._settled = threading.Event()
        self._has_failed = False
        shutil.rmtree(folder, ignore_errors=True)
        with writing(folder):
            folder.mkdir(mode=0o700, parents=True)
        security, watched = _with_round_trips(address, security)
        store = folder if self.kind == "nats-server" else None
        self._watch = broker_watch.BrokerWatch(
            store, lambda: round_trip.round_trip(watched, broker_watch.TRIP_S), self._tell
        )
        self._watching: Background | None = None
        make_files, settings, self._ready_text = _KINDS[self.kind]
        for name, text in make_files(address, security, folder).items():
            write_private(folder / name, text.encode())
        command = [program, "-c", settings]
        self.process = Supervised(command, self._on_line, on_exit=self._on_exit, cwd=folder)
        if not self._settled.wait(_START_S) or self._has_failed:
            self.close()
            raise RefusedError("the embedded broker did not start:\n" + "\n".join(self._log))
        if report:
            self._watching = self._watch.watching(self.process)

    @classmethod
    def for_site(cls, site: Site, kind: str | None = None, report: Report = lambda _: None) -> Self:
        address, folder, security = site.broker(), site.state_folder / "broker", security_of(site)
        if kind or kind_for(site) != "mosquitto" or not find_program("nats-server"):
            return cls(address, folder, kind or kind_for(site), security, report)
        try:
            return cls(address, folder, "mosquitto", security, report)
        except RefusedError as error:
            # Home Assistant is no reason to leave the relays without a broker.
            reason = f"NATS serves, which Home Assistant cannot use. With Mosquitto, {error}"
        broker = cls(address, folder, "nats-server", security, report)
        report({"kind": "error", "name": str(address), "reason": reason})
        return broker

    def close(self) -> None:
        if self._watching:
            self._watching.close()
        self.process.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _tell(self, state: str, reason: str) -> None:
        if self._report:
            about = {"kind": "broker", "name": str(self.address)}
            self._report(about | {"state": state, "reason": reason})

    def _on_line(self, line: str) -> None:
        self._watch.hear(line)
        self._log.append(line)
        if line.endswith(self._ready_text):
            self._settled.set()

    def _on_exit(self, _: int) -> None:
        self._has_failed = not self._settled.is_set()
        # A store that was cut off in mid-write must not keep the broker from coming back.
        shutil.rmtree(self._folder / "store", ignore_errors=True)
        self._watch.started()
        self._settled.set()


def _with_round_trips(address: Broker, security: Security | None) -> tuple[Security | None, Broker]:
    """Add a login that may only talk to itself, and return the address as it is to use it."""
    if not security:
        return None, address
    login, topics = Login("round-trip", secrets.token_hex(16)), (round_trip.TOPIC,)
    accounts = (*security.accounts, Account("round trips", login, topics, topics))
    address = replace(address, login=login)
    if security.tls:
        authority = security.tls.certificate.with_name("ca.pem")
        address = replace(address, authorities=read_text(authority, MAX_AUTHORITIES_BYTES))
    return replace(security, accounts=accounts), address


def _check_free(address: Broker) -> None:
    try:
        socket.create_server((address.host, address.port)).close()
    except OSError as error:
        if error.errno == errno.EADDRNOTAVAIL:
            raise RefusedError(
                f"the embedded broker cannot listen on {address}: this machine does not have "
                "that address. Correct `listen` under [broker], or bring the network up."
            ) from None
        raise RefusedError(
            f"the embedded broker cannot listen on {address}: {error.strerror}. Choose another "
            "`port` under [broker] in the site file, or use that broker with --broker."
        ) from None
