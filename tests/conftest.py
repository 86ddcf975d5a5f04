import os
import signal
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from support.browser import browser, open_page  # noqa: F401
from support.commands import Command
from support.needs import need_program
from vitalio.broker import Broker
from vitalio_tools.service.embedded_broker import EmbeddedBroker
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.templates import create_site

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, which the programs under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def site(tmp_path):
    """The bench template, with its keys, and with a free port for its embedded broker."""
    made = create_site(tmp_path / "site")
    with made.path.open("a", encoding="utf-8") as file:
        file.write(f"\n[broker]\nport = {free_port()}\n")
    return made.load(made.path)


@pytest.fixture
def broker(tmp_path):
    """The address of a running embedded broker."""
    with EmbeddedBroker(Broker("127.0.0.1", free_port()), tmp_path / "broker") as running:
        yield running.address


@pytest.fixture
def mosquitto(tmp_path):
    need_program("mosquitto")
    address = Broker("127.0.0.1", free_port())
    with EmbeddedBroker(address, tmp_path / "mosquitto", "mosquitto") as running:
        yield running


@pytest.fixture
def start():
    """Starts `vitalio ARGUMENTS --json` as a process, which ends with the test."""
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(Command(*arguments, **options))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if (
        report.skipped
        and os.environ.get("VITALIO_NO_SKIPS")
        and "is not installed" in str(report.longrepr)
    ):
        report.outcome = "failed"
    return report
