from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from support.browser import add_user, panel_url
from support.commands import Command
from support.stack import rewritten
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.templates import create_site

# A browser or a flood shares the processor with the boards, which real ones do not suffer.
_ROOMY = {
    "timeout_ms = 1000": "timeout_ms = 2000",
    "[pairs.main]": "[pairs.main]\nsilence_ms = 1000",
}


@contextmanager
def _running_site(folder, edits=None):
    site = create_site(folder)
    site = rewritten(site, _ROOMY | (edits or {}), f"\n[broker]\nport = {free_port()}\n")
    add_user(site)
    with (
        Command("run", folder, "--panel", f"127.0.0.1:{free_port()}") as run,
        Command("sim", folder) as sim,
    ):
        run.wait_for(kind="output", code="not-demanded")
        yield SimpleNamespace(site=site, run=run, sim=sim, url=panel_url(run))


@pytest.fixture(scope="session")
def running_site():
    """Gives a context manager: the bench template under `run` and `sim`, with a panel user."""
    return _running_site
