"""A passing loop's rules and a signaller's acts, when logic units compute them."""

import pytest

from support.cloud import UNITS, V2, Station, terminus
from vitalio.apps.cloud import picture
from vitalio.apps.cloud.cluster.logic import Logic
from vitalio.apps.cloud.cluster.signed import LogicData
from vitalio.apps.cloud.messages import RouteRequest
from vitalio.apps.cloud.service import read_request
from vitalio.apps.cloud.terminal import MAX_WAITING_REQUESTS
from vitalio.apps.station import Route

BOARDS = "[boards]\n"
CROSSING = {
    "open_ends =": 'crossings = { X = ["main"] }\nbuttons.B.set = "main-east"\nopen_ends =',
    BOARDS: BOARDS + "road-a = {}\nroad-b = {}\n",
    "[pairs]\n": """
[inputs.X-closed]
pair = "road"
front = { tx = 18, rx = 18 }
[inputs.B]
pair = "road"
front = { tx = 19, rx = 19 }
[outputs.X-open]
pair = "road"
a.pin = 32
b.pin = 32
stage = { tx = 21, rx = 21 }
feedback = { tx = 22, rx = 22 }
[pairs]
road = { output_terminal = "road-a", response_terminal = "road-b" }
""",
}


def ready(station):
    terminal = station.terminal
    assert station.run_until(lambda: terminal.result and not terminal.result.restart_locked, 60_000)
    return station


def loop(changes=()):
    station = Station(terminus(changes, "loop"), units=UNITS[:2])
    station.picked -= {"P1-reverse", "P2-reverse", "X-closed", "B"}
    return ready(station)


def working(station):
    return picture.status(station.terminal, 0)["working"]


def phase(station, route):
    return picture.status(station.terminal, 0)["routes"].get(route, {}).get("phase")


def switch(station, data):
    station.library[V2] = Logic(data)
    station.allocate(live=V2)
    assert station.run_until(lambda: station.terminal.versions.live.version == V2, 30_000)


def test_an_overlap_and_a_release_outlast_a_change_of_unit():
    station = loop().clear("w-main", "home-w")
    for section in ("west", "wp"):
        station.work(section, False)
        station.run(3000)
    assert station.act("release", route="w-main") is None
    station.paused.add("u1")
    assert station.run_until(lambda: station.terminal.obeyed == "u2", 3000)
    assert "overlap of w-main" in station.ask("set", "e-loop")
    assert station.act("confirm", "bo", route="w-main") is None
    assert station.run_until(lambda: not phase(station, "w-main"), 15_000)
    assert station.said("release")[-1]["reason"] == "its trains stand on the word of bo"


def test_blocks_holds_and_the_stop_outlast_a_restart_and_a_new_version():
    station = loop()
    assert station.act("block", section="loop") is None
    assert station.act("hold", points="P1", position="normal") is None
    assert station.act("stop") is None
    before = working(station)
    station.start_terminal()
    assert working(ready(station)) == before
    switch(station, station.data)
    assert working(ready(station)) == before
    assert "stopped by ada" in station.ask("set", "w-main")


def test_a_version_that_refused_a_block_on_trial_does_not_go_live_without_it():
    station = loop()
    station.library[V2] = Logic(station.data)
    station.allocate(trial=V2)
    station.run(1000)
    # The version on trial has just started, so its routes still count as locked there.
    assert station.act("block", section="loop") is None
    station.run(20_000)
    assert station.terminal.versions.differences[0].startswith("blocks: section loop blocked ada")
    switch(station, station.data)
    assert "blocked by ada" in ready(station).ask("set", "w-loop")


def test_a_stop_passes_a_full_queue_and_waits_for_a_unit():
    station, replies = loop().clear("w-main", "home-w"), []
    for _ in range(MAX_WAITING_REQUESTS):
        station.terminal.ask(RouteRequest(action="set", route="e-loop"), replies.append)
    assert station.act("stop") is None
    assert "home-w" not in station.picked
    assert station.act("resume") is None
    station.run(station.data.settings.settle_ms)

    station.paused |= set(UNITS)
    assert "The stop waits" in station.act("stop", "bo")
    station.paused.clear()
    assert station.run_until(lambda: working(station)["stopped_by"] == "bo", 5000)
    assert station.act("resume") is None
    station.run(1000)
    assert working(station)["stopped_by"] is None


def test_a_hand_signal_is_for_the_route_as_the_signaller_knows_it():
    station = loop()
    assert "has changed" in station.act("hand", route="w-main", fingerprint="another")
    assert (
        station.act("hand", route="w-main", fingerprint=station.data.routes[0].fingerprint) is None
    )
    station.run(1000)
    assert phase(station, "w-main") == "hand" and "home-w" not in station.picked
    assert "by ada" in station.said("route")[-1]["reason"]
    assert "already set" in station.act("hand", route="w-main")
    assert not working(station)["unproved_hands"]
    for paused in (set(UNITS), set()):
        station.paused = paused
        station.run(3000)
        assert working(station)["unproved_hands"] == ["w-main"]


def test_crossings_and_buttons_have_their_relays_and_a_bad_disk_hinders_them():
    station = loop(CROSSING)
    assert LogicData.model_validate_json(station.data.content) == station.data
    assert station.run_until(lambda: "X-open" in station.picked, 15_000)
    assert station.ask("set", "w-main") is None
    station.run(2000)
    assert phase(station, "w-main") == "waiting" and not {"X-open", "home-w"} & station.picked
    station.work("X-closed", True)
    assert station.run_until(lambda: "home-w" in station.picked, 5000)

    station.hindrance = "the disk is full"
    assert station.act("block", signal="home-e") == "the disk is full"
    station.work("B", True)
    station.run(3000)
    assert station.said("route")[-1]["reason"] == "the disk is full"

    assert working(station)["crossings"] == {"X": "closed"}
    station.paused |= set(UNITS)
    assert station.run_until(lambda: not station.terminal.obeyed, 3000)
    assert working(station)["crossings"] == {"X": "closing"}


def test_a_waiting_route_is_given_up_with_the_last_unit():
    station = loop()
    assert station.ask("set", "call-main") is None
    assert station.run_until(lambda: phase(station, "call-main") == "waiting", 2000)
    station.paused |= set(UNITS)
    assert station.run_until(lambda: not station.terminal.obeyed, 3000)
    assert phase(station, "call-main") is None and station.said("route")[-1]["state"] == "refused"


def test_an_open_road_does_not_keep_a_differing_version_waiting():
    station = loop(CROSSING)
    assert station.run_until(lambda: "X-open" in station.picked, 15_000)
    settings = station.data.settings.model_copy(update={"crossings": {}})
    switch(station, station.data.model_copy(update={"settings": settings, "coils": {}}))


def test_an_automatic_signal_can_be_cancelled_while_it_has_no_lock():
    station = loop()
    block = Route("on", "loop-e", "away", ("east",), kind="auto")
    settings = station.data.settings.model_copy(
        update={"approaches": {"loop-e": ("ep",)}, "points_sections": {}, "open_ends": ("east",)}
    )
    tracks = {"ep": "ep", "east": "east"}
    only = {"routes": (block,), "settings": settings, "tracks": tracks, "points": ()}
    switch(station, station.data.model_copy(update=only | {"signals": {"loop-e": "loop-e"}}))
    station.run(1000)
    station.clear("on", "loop-e")
    for section, is_clear in (("ep", False), ("east", False), ("ep", True)):
        station.work(section, is_clear)
        station.run(4000)
    assert station.run_until(lambda: not phase(station, "on"), 15_000)
    assert working(station)["automatic"] == ["on"]
    assert station.act("cancel", route="on") is None
    assert working(station)["automatic"] == []


def test_the_wait_for_a_train_that_may_pass_a_signal_has_an_end():
    station = loop().clear("w-main", "home-w")
    for section in ("west", "wp"):
        station.work(section, False)
    station.run(3000)
    assert "may yet run past" in station.declare("standing", "wp")
    station.run(station.data.settings.settle_ms + station.data.settings.approach_release_ms)
    assert station.declare("standing", "wp") is None


def test_a_second_stop_waits_although_its_like_was_obeyed_and_then_ended():
    station, replies = loop(), []
    terminal = station.terminal

    def ask(action):
        terminal.ask(read_request({"action": action, "user": "ada"}, terminal), replies.append)

    ask("stop")
    ask("resume")
    assert station.run_until(lambda: terminal.task.requests, 1000)
    ask("stop")
    assert station.run_until(lambda: len(replies) == 2, 1000)
    station.paused |= set(UNITS)
    assert station.run_until(lambda: len(replies) == 3, 3000)
    assert replies[:2] == [None, None] and "The stop waits" in replies[2]
    station.paused.clear()
    assert station.run_until(lambda: working(station)["stopped_by"] == "ada", 5000)


@pytest.mark.parametrize(
    ("button", "stopped_by"), [("stop = true", "button B"), ('set = "main-east"', None)]
)
def test_only_a_stop_button_is_obeyed_when_pressed_while_no_unit_answers(button, stopped_by):
    station = loop(CROSSING | {"open_ends =": f"buttons.B.{button}\nopen_ends ="})
    station.paused |= set(UNITS)
    for is_pressed in (True, False):
        station.work("B", is_pressed)
        station.run(2000)
    station.paused.clear()
    station.run(2000)
    assert working(station)["stopped_by"] == stopped_by and not phase(station, "main-east")
    station.act("resume")
    station.run(500)
    assert working(station)["stopped_by"] is None


def test_a_stop_that_waits_for_a_unit_outlasts_a_restart_of_the_terminal():
    station = loop()
    station.paused |= set(UNITS)
    assert "The stop waits" in station.act("stop", "bo")
    station.start_terminal()
    station.paused.clear()
    assert station.run_until(lambda: station.terminal.result, 5000)
    assert working(station)["stopped_by"] == "bo"


def test_a_version_that_gives_a_blocked_sections_name_to_other_track_starts_stopped():
    station = loop()
    assert station.act("block", section="loop") is None
    tracks = station.data.tracks | {"loop": "main", "main": "loop"}
    station.data = station.data.model_copy(update={"tracks": tracks})
    switch(station, station.data)
    station.start_terminal()  # Until then it obeys no version with other relays.
    assert station.run_until(lambda: station.terminal.result, 30_000)
    station.run(500)
    assert working(station)["stopped_by"] == "the loss of a kept block or hand signal"
