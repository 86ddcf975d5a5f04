"""A control table that is edited under a running interlocking."""

from support.commands import vitalio
from vitalio_tools.system.free_ports import free_port
from vitalio_tools.templates import create_site


def test_the_change_is_named_and_no_route_is_set_that_the_file_has_otherwise(tmp_path, start):
    site = create_site(tmp_path / "site", "station")
    with site.path.open("a", encoding="utf-8") as file:
        file.write(f"\n[broker]\nport = {free_port()}\n")
    table = site.folder / "routes.csv"
    right = table.read_text("utf-8")
    table.write_text("All need T9\n" + right.replace("throat platform1,", "throat,"), "utf-8")
    run = start("run", site.folder, "--no-panel")
    run.wait_for(kind="interlocking", state="locked")
    said = str([each for each in run.events if each["kind"] == "caution"])
    assert "not read: row 1" in said and "ends in-1 in throat" in said
    table.write_text(right, "utf-8")
    run.wait_for(kind="notice", code="file-changed", name="routes.csv")
    changed, same = (vitalio("route", "set", site.folder, name) for name in ("in-1", "in-2"))
    assert changed.returncode == 1 and "has changed" in changed.stdout
    assert "since the restart" in same.stdout
