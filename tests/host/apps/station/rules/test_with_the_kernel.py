"""The further relays on the real kernel and terminals, where a relay takes time to move."""

import pytest

from support.railways import Scene, pair_text, saved_site
from vitalio.apps.cloud.cluster.signed import LogicData
from vitalio.apps.station.service import SignalBox, Turn
from vitalio.apps.station.settings import station_of

STATION = """[station]
table = "t.csv"
approaches = { A = ["berth"] }
distants = { D = "A" }
crossings = { X = ["t"] }
buttons.go = { set = "r" }
"""


def test_a_button_closes_the_road_and_then_clears_a_signal_and_its_distant(tmp_path):
    (tmp_path / "t.csv").write_text("route,from,to,sections,points,conflicts\nr,A,away,t,,\n")
    text = pair_text("p", ["berth", "t", "go", "X-closed"], ["X-open"]) + pair_text("q", [], "AD")
    site = saved_site(tmp_path, "station", STATION + text)
    scene = Scene(site, "station")
    scene.box = SignalBox(station_of(site), 0)
    rig = scene.rig
    rig.work("berth", True)
    rig.work("t", True)
    scene.until(lambda: rig.is_picked("X-open"))
    rig.work("go", True)
    scene.until(lambda: not rig.is_picked("X-open"))
    assert scene.phase("r") == "waiting"
    rig.work("X-closed", True)
    scene.until(lambda: scene.status["working"]["aspects"] == {"D": "green"})
    assert rig.is_picked("A") and rig.is_picked("D")
    rig.work("X-closed", False)
    scene.until(lambda: not rig.is_picked("A") and not rig.is_picked("D"), 1000)
    rig.work("X-closed", True)
    rig.run(3000)
    assert scene.phase("r") == "held"


@pytest.mark.parametrize("output", ["A", "D"])
def test_the_road_closes_for_a_train_that_saw_another_clients_aspect_in_a_pause(tmp_path, output):
    (tmp_path / "t.csv").write_text("route,from,to,sections,points,conflicts\nr,A,away,t,,\n")
    text = pair_text("p", ["berth", "t", "go", "X-closed"], ["X-open"]) + pair_text("q", [], "AD")
    text += f'[clients.other]\nread = ["*"]\ndemand = ["{output}"]\n'
    site = saved_site(tmp_path, "station", STATION + text)
    scene, station = Scene(site, "station"), station_of(site)
    scene.box = SignalBox(station, 0)
    rig = scene.rig
    other = rig.start_program("other")
    rig.work("berth", True)
    rig.work("t", True)
    scene.until(lambda: rig.is_picked("X-open"))
    rig.work("berth", False)
    rig.run(500)
    turn, scene.box.turn = scene.box.turn, lambda *_: Turn([], [], [])
    rig.demand(other, [output], 3000)
    scene.until(lambda: rig.is_picked(output))
    rig.run(4000)
    scene.box.turn = turn
    assert not rig.is_picked(output)
    assert rig.run_until(lambda: rig.is_picked("X-open"), 8000) is None
    assert scene.status["restart_locked"] == 1
    data = LogicData.of("s", b"", station.table, station.settings, station.relays)
    assert LogicData.model_validate_json(data.content).relays.shared == {output}
