"""A cluster's first stored formats. Never change these files or values."""

from pathlib import Path

from support.cloud import Station
from vitalio.apps.cloud.cluster import keys
from vitalio.apps.cloud.cluster.intent import read_intent
from vitalio.apps.cloud.cluster.logic import Logic, require_fit
from vitalio.apps.cloud.cluster.plan import Plan
from vitalio.apps.cloud.cluster.signed import verify
from vitalio.apps.cloud.cluster_file import SIGNER, Cloud
from vitalio.apps.cloud.order_file import read_standing
from vitalio.apps.cloud.settings import check

FOLDER = Path(__file__).parent / "cloud-1"


def test_the_stored_plan_and_logic_data_work_their_station():
    cloud = Cloud.load(FOLDER)
    site, signer = cloud.site("north"), keys.read_public_key(cloud, SIGNER)
    assert [caution.place for caution in check(site)] == [("cloud", "open_ends")]
    data, version = verify((FOLDER / "logic.signed").read_bytes(), signer)
    require_fit(data, "north", site)
    order = Plan.model_validate_json((FOLDER / "plan.json").read_bytes()).shares["north"].order
    assert order.live == version and version.digest == "a9102c0bb5b38ceeb99ecbe0cf0631ce"

    station = Station(site, units=())
    station.order, station.library = order, {version: Logic(data)}
    station.start("u1")
    station.work("P1-reverse", False)
    station.clear("in-1", "home")
    assert "locked by in-1" in station.ask("set", "out-2")


def test_the_stored_logic_would_be_signed_as_the_same_bytes():
    signed = (FOLDER / "logic.signed").read_bytes()
    data, _ = verify(signed, keys.read_public_key(Cloud.load(FOLDER), SIGNER))
    assert data.content == signed.partition(b"\n")[2]


def test_a_terminals_standing_order():
    standing = read_standing(FOLDER / "cloud.order.json")
    assert (standing.live.number, standing.is_running) == (1, False)
    assert standing.knows("0f1e2d3c4b5a6978")


def test_an_operators_intent():
    intent = read_intent(FOLDER / "intent.json")
    assert (intent.latest, intent.digests[2]) == (2, "5be0c1d27a9346f88e1b0d4c7a6f2e93")
    assert intent.live.digest == intent.digests[1]
