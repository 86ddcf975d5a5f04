"""A page stays open while the interlocking restarts on an edited table."""

import threading
from contextlib import contextmanager

from playwright.sync_api import expect

from support.browser import panel_url
from vitalio.application import Context
from vitalio.apps.station import Interlocking, Proofs, picture
from vitalio.apps.station.desk import Desk
from vitalio.apps.station.settings import station_of
from vitalio_tools.templates import create_site


@contextmanager
def showing(site, broker):
    """The station's desk, with P1 normal and P2 reverse."""
    station, stop = station_of(site), threading.Event()
    locks = Interlocking(station.table, station.settings, 0).status()
    proofs = Proofs(detected={("P1", "normal"), ("P2", "reverse")})
    state = picture.status(locks), picture.lamps(station, locks, proofs, True)

    def loop(desk):
        while not stop.wait(0.1):
            desk.show([], *state)

    context = Context(site, broker, print, stop)
    with Desk(context, "station", (), picture.drawing(station)) as desk:
        thread = threading.Thread(target=loop, args=(desk,))
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


def test_it_does_not_show_the_new_state_on_the_old_drawing(tmp_path, start, open_page, broker):
    site = create_site(tmp_path / "site", "loop")
    site.path.write_text(site.path.read_text().replace("[direct]\n", ""))
    site = site.load(site.path)
    panel = start("serve", site.folder, "panel", "--broker", broker, "--listen", "127.0.0.1:0")
    page = open_page(panel_url(panel))
    view = page.locator('[data-view="station"]')
    with showing(site, broker):
        expect(view).to_have_attribute("data-fresh", "true")
    expect(view).to_have_attribute("data-fresh", "false")

    # Only the order of the rows changes, and with it that of the points.
    table = site.folder / "routes.csv"
    heading, *rows = table.read_text().splitlines(keepends=True)
    table.write_text("".join([heading, *sorted(rows, key=lambda row: not row.startswith("e-"))]))
    with showing(site, broker):
        expect(view).to_have_attribute("data-fresh", "true")
        lies = view.locator("li[data-points]").evaluate_all(
            "rows => rows.map(({ dataset }) => [dataset.points, dataset.lie])"
        )
    assert lies == [["P2", "reverse"], ["P1", "normal"]]
