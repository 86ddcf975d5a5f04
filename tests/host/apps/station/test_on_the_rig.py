"""The application on the real kernel and terminals, on a virtual clock."""

import errno

import pytest

from support.contract import ApplicationContract, Permission
from support.railways import Scene, pair_text, points_text, saved_site
from support.waiting import eventually
from vitalio import Reason, Status
from vitalio.apps.station import Demands, memory
from vitalio.apps.station.field import Field
from vitalio.apps.station.service import SignalBox
from vitalio.apps.station.settings import station_of
from vitalio_tools.railways.station_kit.simulator import StationTraffic
from vitalio_tools.templates import create_site

TABLE = """route,from,to,sections,points,conflicts
main,S,A,j,P:normal,side
side,S,B,j,P:reverse,main
"""
SETTINGS = """[station]
table = "routes.csv"
approach_release_ms = 3000
approaches.S = ["berth"]
"""


class StationScene(Scene):
    def __init__(self, site):
        super().__init__(site, "station")
        self.box = SignalBox(station_of(site), 0)
        self.traffic = StationTraffic(station_of(site), self.rig, lambda event: None)
        self.rig.add_loop("trains", lambda now: self.traffic.step())


@pytest.fixture
def site(tmp_path):
    (tmp_path / "routes.csv").write_text(TABLE)
    wiring = points_text("P") + pair_text("S", ["j", "berth"], ["S"])
    return saved_site(tmp_path, "station", SETTINGS + wiring)


@pytest.fixture
def scene(site):
    """With the signal clear."""
    scene = StationScene(site)
    scene.rig.run(1000)
    assert scene.ask("set", route="main") == "main counts as locked since the restart"
    scene.until(lambda: not scene.status["restart_locked"])
    assert scene.ask("set", route="side") is None
    scene.until(lambda: scene.phase("side") == "clear")
    return scene


class TestStation(ApplicationContract):
    PERMISSIONS = (
        Permission(
            "the signal is clear",
            is_given=lambda scene: scene.rig.is_picked("S"),
            links={(party, "verifier"): 2020 for party in ("S-a", "S-b", "station")}
            # The verifier's timeout, the client's cycle, a step of the loop, and the relays.
            | {(board, "verifier"): 1000 + 200 + 50 + 40 for board in ("P-a", "P-b")},
            loops={"station": 500 + 40},
        ),
    )

    @pytest.fixture
    def scene(self, site):
        scene = StationScene(site)
        ask = {"action": "set", "route": "main"}
        scene.rig.add_loop("signaller", lambda now: scene.commands.append(ask), 200)
        return scene


def test_a_train_takes_the_route_that_the_points_were_moved_for(scene):
    assert scene.traffic.yard.machines.lies() == {"P": "reverse"}
    scene.traffic.obey(["train", "S"])
    scene.until(lambda: scene.phase("side") is None)
    assert scene.events[-1].reason == "the train has passed"
    assert scene.traffic.ground.trains["train1"].on == ("j",)
    assert not scene.rig.is_picked("S")


def test_a_drop_that_the_loop_slept_through_still_replaces_the_signal(site):
    field = Field(station_of(site).relays)

    def readings(**interruptions):
        return {
            name: Status(
                name, "input", True, False, Reason.PROVED, "", 0, interruptions.get(name, 0)
            )
            for name in (*site.file.inputs, *site.file.outputs)
        }

    assert field.proofs(readings()).clear == {"j", "berth"}
    proofs = field.proofs(readings(j=1, S=1))
    assert (proofs.clear, proofs.lit, proofs.suspect) == ({"berth"}, set(), {"S"})
    assert field.proofs(readings(j=1, S=1)).clear == {"j", "berth"}


def test_a_signal_that_lost_its_boards_does_not_clear_when_they_return(scene):
    scene.rig.network = lambda sender, receiver, frame: () if sender == "S-a" else [(2, frame)]
    scene.until(lambda: not scene.rig.is_picked("S"))
    scene.rig.mend()
    assert scene.rig.run_until(lambda: scene.rig.is_picked("S"), 12_000) is None
    assert scene.ask("set", route="side") is None
    scene.until(lambda: scene.rig.is_picked("S"))


def test_a_welded_signal_keeps_its_route_locked_until_it_is_mended(scene):
    scene.rig.fault("weld", "S")
    assert scene.ask("cancel", route="side") is None
    scene.rig.run(9000)
    assert scene.ask("set", route="main") == "section j is locked by side"
    assert scene.ask("set", route="side") == "signal S is not proved at danger"
    scene.rig.mend()
    scene.rig.run(500)
    scene.program.link.acknowledge("S", scene.rig.now)
    scene.until(lambda: scene.phase("side") is None)


def test_a_welded_motor_relay_takes_its_points_out_of_use(scene):
    scene.rig.fault("weld", "P-to-reverse")
    scene.until(lambda: not scene.rig.is_picked("S"), 2000)
    assert scene.ask("set", route="side") == "a motor of points P is not proved off"
    scene.until(lambda: scene.rig.read(scene.program, "P-to-reverse").latched)
    assert scene.ask("set", route="side") == "points P are not detected reverse"
    field = Field(station_of(scene.rig.site).relays)
    field.proofs(scene.rig.read_all(scene.program))
    assert field.outputs(Demands(motors=frozenset({("P", "normal")}))) == []


def test_whatever_a_browser_sends_is_refused_in_words(site):
    scene = StationScene(site)
    assert scene.ask("set", route="nowhere") == "there is no such route"
    assert scene.ask("cancel", route="main") == "it is not set"
    assert "neither" in scene.ask(["set"], route="main")
    for route in (None, 7, {}, "", "x" * 65):
        assert scene.ask("set", route=route) == "the command needs the name of a route"


@pytest.fixture
def terminus(tmp_path):
    """The template, whose inputs have back contacts, with a train in platform 1."""
    scene = StationScene(create_site(tmp_path / "terminus", "station"))
    scene.until(lambda: not scene.status["restart_locked"])
    scene.rig.work("platform1", False)
    scene.rig.run(2500)
    return scene


def cut_off(rig, pair):
    rig.network = lambda *ends: () if any(pair in end for end in ends[:2]) else [(2, ends[2])]


def test_a_signal_that_welds_while_its_link_is_down_keeps_the_opposing_one_at_danger(terminus):
    rig = terminus.rig
    assert terminus.ask("set", route="out-1") is None
    terminus.until(lambda: terminus.phase("out-1") == "clear")
    rig.fault("weld", "starter1")
    cut_off(rig, "exits")
    assert terminus.ask("cancel", route="out-1") is None
    rig.run(27_000)
    assert terminus.box.describe(True)[1]["suspect"] == ["starter1", "starter2"]
    assert terminus.phase("out-1") == "cancelled"
    assert terminus.ask("set", route="in-2") == "signal starter2 is not proved at danger"
    cut_off(rig, "no pair")
    terminus.until(lambda: rig.read(terminus.program, "starter1").latched)
    assert terminus.ask("set", route="in-2") == "section throat is locked by out-1"


def test_a_lost_link_needs_no_person_and_a_lost_shunt_does(terminus):
    rig = terminus.rig
    cut_off(rig, "tracks")
    rig.run(4000)
    cut_off(rig, "no pair")
    rig.run(4000)
    assert terminus.ask("set", route="in-2") is None
    assert terminus.status["vanished"] == []
    rig.work("platform1", True)
    terminus.until(lambda: terminus.status["vanished"] == ["platform1"])
    rig.run(9000)
    assert terminus.ask("empty", section="platform1") == "the command needs the name of a user"
    assert terminus.ask("empty", section="platform1", user="ada") is None


def test_the_kernel_ends_a_signals_demand_at_a_drop_that_the_logic_has_not_seen(scene):
    readings, turn = scene.rig.read_all(scene.program), scene.box.turn
    scene.box.turn = lambda now, _, commands: turn(now, readings, commands)
    cut_off(scene.rig, "S-a")
    scene.until(lambda: not scene.rig.is_picked("S"))
    scene.rig.mend()
    assert scene.rig.run_until(lambda: scene.rig.is_picked("S"), 4000) is None
    assert scene.phase("side") == "clear"


@pytest.mark.parametrize("is_cancelled", [False, True])
def test_a_stroke_that_a_lost_link_cuts_is_named_and_never_resumes(terminus, is_cancelled):
    rig = terminus.rig
    assert terminus.ask("set", route="in-2") is None
    terminus.until(lambda: rig.is_picked("P1-to-reverse"))
    rig.run(200)
    if is_cancelled:
        assert terminus.ask("cancel", route="in-2") is None
    cut_off(rig, "points")
    rig.run(1500)
    cut_off(rig, "no pair")
    assert rig.run_until(lambda: rig.is_picked("P1-to-reverse"), 4000) is None
    assert ("P1", "stopped") in [(event.name, event.state) for event in terminus.events]
    assert terminus.ask("set", route="in-2") is None
    terminus.until(lambda: rig.is_picked("home"))


def test_no_route_is_set_while_a_restart_would_believe_an_old_file(site, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    def open_read_only(path, mode="r", real=memory.Path.open, **named):
        return fail() if {"w", "+"} & set(mode) else real(path, mode, **named)

    scene, station = StationScene(site), station_of(site)
    with memory.TrainMemory(tmp_path, "station", ["j", "berth"], lambda event: None) as kept:
        scene.box = SignalBox(station, 0, kept.trains, kept.keep, kept.hindrance)
        scene.until(lambda: not scene.status["restart_locked"])
        eventually((tmp_path / "station.trains.kept").exists)
        with monkeypatch.context() as patch:
            patch.setattr(memory, "write_durably", fail)
            patch.setattr(memory.Path, "open", open_read_only)
            scene.rig.work("berth", False)
            scene.rig.run(2500)
            eventually(kept.hindrance)
            restarted = memory.TrainMemory(tmp_path, "station", ["j", "berth"], print)
            assert restarted.trains == ["berth", "j"]
            assert "Mend the disk" in scene.ask("set", route="main")
        eventually(lambda: not kept.hindrance())
        assert scene.ask("set", route="main") is None


def test_commands_of_one_turn_are_obeyed_and_answered_in_their_order(site):
    scene = StationScene(site)
    scene.until(lambda: scene.status and not scene.status["restart_locked"])
    turns, turn = [], scene.box.turn
    scene.box.turn = lambda *given: turns.append(turn(*given)) or turns[-1]

    def ask(*actions):
        turns.clear()
        scene.commands.extend({"action": action, "route": "side"} for action in actions)
        scene.until(lambda: any(each.refusals for each in turns))
        return next(each.refusals for each in turns if each.refusals)

    undone = "cancelled before it was set"
    assert ask("set", "cancel") == [undone, None]
    assert scene.phase("side") is None and not any(each.outputs for each in turns)
    assert ask("cancel", "set", "cancel", "set") == ["it is not set", undone, None, None]
    assert scene.phase("side") == "setting"
