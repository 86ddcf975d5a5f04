"""Which table goes live, with real uploads, through a controller that shows any plan it likes."""

import re
import shlex
import shutil

import pytest

from support.cloud import Station
from support.cloud_orders import bring
from vitalio import InputError, RefusedError
from vitalio.apps.cloud.cluster import keys
from vitalio.apps.cloud.cluster.logic import Logic
from vitalio.apps.cloud.cluster.plan import Plan, Stored, Wish
from vitalio.apps.cloud.cluster.remote import Remote
from vitalio.apps.cloud.cluster.reports import Change, ClusterStatus, StationReport, UnitReport
from vitalio.apps.cloud.cluster.signed import verify
from vitalio.apps.cloud.cluster.wishes import apply_edit
from vitalio.apps.cloud.cluster_file import OPERATOR, SIGNER, Cloud
from vitalio.apps.cloud.messages import Seal
from vitalio_tools.railways.cloud_kit.keys import make_keys
from vitalio_tools.templates import create_site


class Cluster(Remote):
    """A table is known by the name of its first route. `shown` is the controller's plan."""

    def __init__(self, folder):
        self.site = create_site(folder, "cloud")
        make_keys(cloud := Cloud.load(folder))
        super().__init__(cloud, patience_s=0)
        self.station, self.versions, self.tables = Station(self.site, units=()), {}, {}
        self.is_withholding = False
        self.lose_store()

    def lose_store(self):
        self.shown = Plan(origin="first", master="c1")

    def lose_notes(self):
        shutil.rmtree(self.site.state_folder / "cloud", ignore_errors=True)

    def write(self, table):
        path = self.site.folder / "routes.csv"
        path.write_text(re.sub(r"down-\w+", f"down-{table}", path.read_text("utf-8")), "utf-8")

    def send(self, table):
        self.write(table)
        self.upload("north")
        return self.shown

    def give(self, action):
        self.change(Change(action=action, name="north"))

    def forge(self, *tables, **wish):
        versions = [Stored(digest=self.versions[each].digest, segments=1) for each in tables]
        wishes = {"north": Wish(versions=versions, **wish)}
        self.shown = self.shown.model_copy(update={"wishes": wishes})

    def withhold(self, table):
        self.is_withholding = True
        self.send(table)
        self.is_withholding = False

    @property
    def live(self):
        return self.tables[self.station.terminal.order.live]

    def status(self):
        held = self.station.kept.id if self.station.kept else ""
        unit = UnitReport(stations={"north": StationReport(role="active", order_id=held)})
        return ClusterStatus.model_construct(has_store=True, plan=self.shown, units={"u1": unit})

    def _insist(self, question, body):
        if question == "upload":
            line, _, signed = body.partition(b"\n")
            data, version = verify(signed, keys.read_public_key(self._cloud, SIGNER))
            table = re.search(rb'"down-(\w+)"', signed)[1].decode()
            self.versions[table], self.station.library[version] = version, Logic(data)
            self.tables[version] = table
            seal, edit = (
                Seal.model_validate_json(line),
                lambda p: p.with_upload("north", version, 1),
            )
        else:
            change = Change.model_validate_json(body)
            seal, edit = change.seal, change.edit
        if not self.is_withholding:
            operator = keys.read_public_key(self._cloud, OPERATOR)
            self.shown = apply_edit(self.shown, "north", edit, seal, operator)
            self.deliver(self.shown.wish("north").order("first", 1, ("u1",)))

    def deliver(self, order):
        if not self.station.workers:
            self.station.order = order
            self.station.start("u1")
        bring(self.station, order, ["u1"])


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path / "north box")
    cluster.send("first")
    return cluster


@pytest.mark.parametrize("has_notes", [True, False])
def test_an_earlier_stores_version_does_not_pass_for_this_ones(cluster, has_notes):
    cluster.send("old")
    cluster.lose_store()
    cluster.send("first")
    cluster.send("new")
    # A start brings in no other version, so the terminal takes it, and with it this list.
    cluster.forge("first", "old")
    cluster.give("start")
    if not has_notes:
        cluster.lose_notes()
    with pytest.raises(RefusedError, match="Nothing was changed"):
        cluster.switch("north", 2)
    with pytest.raises(RefusedError, match="Nothing was changed"):
        cluster.change(Change(action="switch", name="north", version=2))
    assert cluster.live == "first"


@pytest.mark.parametrize("has_notes", [True, False])
def test_a_withheld_upload_does_not_leave_the_earlier_trial_to_a_switch(cluster, has_notes):
    cluster.send("old")
    cluster.withhold("new")
    if not has_notes:
        cluster.lose_notes()
    with pytest.raises(RefusedError, match="Nothing was changed"):
        cluster.switch("north")
    assert cluster.live == "first"


def test_of_two_uploads_with_one_number_the_later_is_meant(cluster):
    before, with_old = cluster.shown, cluster.send("old")
    cluster.shown = before
    cluster.withhold("new")
    cluster.shown = with_old
    with pytest.raises(RefusedError, match="Nothing was changed"):
        cluster.switch("north", 2)
    assert cluster.live == "first"


def test_a_trial_whose_end_was_withheld_is_not_meant(cluster):
    cluster.send("rejected")
    cluster.is_withholding = True
    cluster.switch("north", 1)
    cluster.is_withholding = False
    with pytest.raises(RefusedError, match="Nothing was changed"):
        cluster.switch("north")
    assert cluster.live == "first"


@pytest.mark.parametrize("lie", ["no logic", "the next is live", "it is live", "it was live"])
def test_an_upload_for_trial_does_not_go_live(cluster, lie):
    cluster.send("untried")
    if lie == "no logic":
        cluster.lose_store()
    elif lie == "the next is live":
        cluster.forge("first", live=2)
    elif lie == "it is live":
        cluster.forge("first", "untried", live=2)
    else:
        cluster.switch("north")
        old = cluster.shown
        cluster.switch("north", 1)
        cluster.shown = old
    number, _ = cluster.upload("north")
    assert cluster.live == "first"
    cluster.switch("north", number)
    assert cluster.live == "untried"


def test_a_dispute_does_not_let_a_start_bring_an_old_version_back(cluster):
    """The terminal has just been upgraded, so it has no file, and its order has no seal."""
    cluster.send("new")
    cluster.forge("first", "new", live=2)
    station = cluster.station
    station.kept, station.workers = None, {}
    station.start_terminal()
    cluster.deliver(cluster.shown.wish("north").order("first", 1, ("u1",)))
    cluster.forge("first", "new", live=1)
    for action in ("start", "start", "stop", "start"):
        cluster.give(action)
        assert cluster.live == "new" and station.kept.is_disputed
    cluster.switch("north", 2)
    cluster.give("start")
    assert cluster.live == "new" and station.terminal.obeyed


def test_the_operator_switches_forth_and_back_whatever_is_in_the_folder(cluster):
    cluster.send("second")
    cluster.write("draft")
    for number, table in ((None, "second"), (None, "second"), (1, "first"), (2, "second")):
        cluster.switch("north", number)
        assert cluster.live == table
    cluster.lose_store()
    cluster.send("second")
    assert cluster.station.terminal.order.live.number == 1 and cluster.live == "second"


@pytest.mark.parametrize("by", ["table", "digest"])
def test_another_machine_names_a_version_by_its_table_or_its_digest(cluster, by):
    cluster.send("second")
    cluster.lose_notes()
    if by == "digest":
        (cluster.site.folder / "routes.csv").unlink()
        for wrong in (None, cluster.versions["first"].digest):
            with pytest.raises(RefusedError, match="Nothing was changed"):
                cluster.switch("north", digest=wrong)
    cluster.switch("north", digest=cluster.versions["second"].digest if by == "digest" else None)
    assert cluster.live == "second"


@pytest.mark.parametrize("has_notes", [True, False])
def test_a_refusal_gives_the_command_for_another_machines_upload(cluster, has_notes):
    notes = cluster.site.state_folder / "cloud/operator/north.json"
    own = notes.read_bytes()
    cluster.send("second")
    cluster.write("first")
    notes.write_bytes(own if has_notes else b"{}")
    with pytest.raises(RefusedError) as refusal:
        cluster.switch("north")
    *start, path, station, number, flag, digest = shlex.split(str(refusal.value).split("`")[3])
    assert (start, flag) == (["vitalio", "cloud", "switch"], "--digest")
    assert Cloud.load(path).folder == cluster.site.folder
    cluster.switch(station, int(number), digest)
    assert cluster.live == "second"


@pytest.mark.parametrize("digest", ["", "5be0c1d2"])
def test_a_digest_that_is_empty_or_cut_short_is_refused(cluster, digest):
    with pytest.raises(InputError, match="is no digest"):
        cluster.switch("north", digest=digest)


def test_any_machine_ends_a_trial(cluster):
    cluster.send("second")
    cluster.lose_notes()
    cluster.switch("north", 1)
    assert cluster.station.terminal.order.trial is None


def test_damaged_notes_are_named_and_hinder_no_stop(cluster):
    (cluster.site.state_folder / "cloud/operator/north.json").write_text("{", "utf-8")
    with pytest.raises(InputError, match=r"north\.json: is damaged"):
        cluster.switch("north")
    cluster.give("stop")
    assert cluster.station.terminal.is_stopped


@pytest.mark.parametrize("folder", [".", "./", "site.toml", "keys/.."])
def test_a_second_name_for_a_station_does_not_make_its_table_live(cluster, folder):
    cluster.write("draft")
    path = cluster.site.folder / "cloud.toml"
    text = path.read_text("utf-8").replace("[stations]", f'[stations]\nsouth = "{folder}"')
    cluster._cloud = Cloud(text, path)
    with pytest.raises(InputError, match="south and north have the same folder"):
        cluster.upload("south")
    assert list(cluster.tables.values()) == ["first"]
