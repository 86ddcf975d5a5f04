import threading
from types import SimpleNamespace

import pytest

from vitalio.apps.threads import run_with_saver


def test_the_saver_outlasts_a_turn_that_is_under_way_at_the_stop():
    context, seen = SimpleNamespace(stop=threading.Event()), []

    def saver(stop):
        seen.append(stop)
        context.stop.set()
        assert stop.wait(60)
        seen.append("saved")

    def job():
        assert context.stop.wait(60)
        seen.append("too late" if seen[0].is_set() else "last turn")

    run_with_saver(context, saver, job)
    assert seen[1:] == ["last turn", "saved"]


@pytest.mark.parametrize("failing", ["saver", "job"])
def test_a_failure_of_either_ends_both(failing):
    context = SimpleNamespace(stop=threading.Event())

    def part(name, stop):
        if name == failing:
            raise OSError(name)
        assert stop.wait(60)

    with pytest.raises(OSError, match=failing):
        run_with_saver(context, lambda stop: part("saver", stop), lambda: part("job", context.stop))
