"""A train that was called on stops just as the one ahead leaves."""

from support.working_scenes import Scene
from vitalio_tools.railways.station_kit.traffic import Traffic
from vitalio_tools.railways.station_kit.vehicles import LONGEST_STOP_MS, STEP_MS


def test_its_driver_leaves_that_trains_proceed_alone_but_takes_one_that_lasts(monkeypatch):
    monkeypatch.setattr(Traffic, "_choose_brakes", lambda *_: None)
    scene = Scene("loop")
    traffic, trains = scene.traffic, []
    traffic.is_hostile = False
    for signal, route, head in (("main-e", "main-east", 1.5), ("call-w", "call-main", 2.5)):
        scene.train(signal)
        trains.append(train := [*traffic.vehicles.values()][-1])
        traffic._take(train, route)
        train.head, train.halted_until_ms = head, 0
    taken = []
    for now_ms in range(STEP_MS, 2 * LONGEST_STOP_MS, STEP_MS):
        traffic.step(now_ms, {"main-e": "main-east"}, set(), set())
        taken += [now_ms] * (trains[1].route == "main-east")
    assert taken[0] >= LONGEST_STOP_MS
