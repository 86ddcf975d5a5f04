"""While the trains cannot be saved, each stays where a start on the older file will look for it."""

from support.passing_loop import Box
from vitalio.apps.station import Interlocking

CAUSE = "the file of trains cannot be written"


def test_a_train_gets_no_further_than_the_search_from_the_older_file():
    box = Box()
    box.play("west")
    box.clear("w-main")
    box.clear("main-east")
    older, box.hindrance = box.logic.trains(), CAUSE
    box.play("west wp", "wp", "wp main", "main")
    assert not box.signals and ("main-e", "danger", CAUSE) in box.said("signal")
    box.play("")
    box.logic, box.hindrance = Interlocking(box.table, box.settings, box.now_ms, older), None
    for section in ("west", "wp"):
        box.wait(25)
        assert box.ask("empty", section=section) is None
    assert "main" in box.logic.trains()


def test_no_signal_comes_back_with_the_disk():
    box = Box()
    box.clear("w-main")
    box.hindrance = CAUSE
    box.step()
    box.hindrance = None
    box.wait(5)
    assert not box.signals and box.phase("w-main") == "held"
    box.clear("w-main")
