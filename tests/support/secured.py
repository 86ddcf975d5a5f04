"""Sites whose broker wants passwords. "The network" is a second loopback address."""

import contextlib
import sys

import pytest

from vitalio import Site
from vitalio_tools.service.deploy.certificates import make_certificates
from vitalio_tools.service.deploy.folder import write_deployment
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.system.processes import Supervised
from vitalio_tools.templates import create_site, make_keys

from .needs import need_program
from .sites import edited
from .stack import PATIENT
from .waiting import eventually

LAN = "127.0.0.2"
WIFI = {"ssid": "駅の Wi-Fi", "password": "sesame-4711"}

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's loopback network")


def site_with(folder, broker_table, extra="", template="bench"):
    """`{port}` in the table becomes a free port. A starved board is not heard as silent."""
    path = create_site(folder, template).path
    text = edited(path.read_text("utf-8"), PATIENT if template == "bench" else {})
    table = broker_table.format(port=free_port())
    path.write_text(f"{text}\n{extra}\n[broker]\n{table}\n", "utf-8")
    site = Site.load(folder)
    make_keys(site)
    if site.broker().tls and not site.file.broker.ca:
        make_certificates(site, site.broker())
    return site


def open_site(folder, tls=False, extra=""):
    return site_with(folder, f'listen = "{LAN}"\nport = {{port}}\ntls = {str(tls).lower()}', extra)


def changed(site, edits):
    """The same folder and keys, under an edited site file that is not saved."""
    return Site(edited(site.path.read_text("utf-8"), edits), site.path)


@contextlib.contextmanager
def mosquitto_on(settings, *options):
    log, command = [], [need_program("mosquitto"), *options, "-c", settings]
    with Supervised(command, log.append, restart_s=None):
        eventually(lambda: any(" running" in line or "Error" in line for line in log), "Mosquitto")
        assert not any("Error" in line for line in log), log
        yield log


def deployed_mosquitto(site):
    write_deployment(site, site.folder / "deploy", None)
    return mosquitto_on(site.folder / "deploy/mosquitto.conf")
