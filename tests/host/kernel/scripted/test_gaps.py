"""Reports that are lost while a loop's count is still small, as it is just after a pick."""

import pytest

from support.script import CYCLE_MS, TIMEOUT_MS, Script, at_rest


def drops_across_a_gap(has_opened, knowing_levels="ab"):
    script = Script(knowing_levels=knowing_levels, pick_cycles=1)
    script.run(TIMEOUT_MS)
    script.run(script.b.heard[-1][0] + CYCLE_MS + 5 - script.now)
    script.force(lone="made")
    script.b.say(script.b.report())
    assert script.run(10).reason("lone") == "proved"
    script.forced["lone"] = "open" if has_opened else "made"
    script.b.seal(script.b.report())  # lost
    script.run(30).forced["lone"] = "made"
    script.b.report()
    script.run(30).b.say(script.b.report())
    assert script.run(TIMEOUT_MS).reason("lone") == "proved"
    return script.kernel.items["lone"].serial


@pytest.mark.parametrize("has_opened", [False, True])
def test_a_gap_that_ends_with_news_counts_as_a_drop_only_if_the_contact_opened(has_opened):
    assert drops_across_a_gap(has_opened) == has_opened


def test_lost_reports_alone_drop_nothing_in_the_timed_scan():
    assert drops_across_a_gap(False, knowing_levels="a") == 0


def test_a_wrong_number_keeps_its_reason_though_its_count_began_again_in_a_gap():
    script = at_rest(knowing_levels="ab").force(lone=b"not mine").run(30)
    since = script.now
    script.forced["lone"] = "open"
    script.b.seal(script.b.report())  # lost
    script.run(30).force(lone=b"not mine").run(TIMEOUT_MS)
    assert script.reason("lone") == "wrong-number"
    assert script.history("lone", since) == []
