"""A train is made up anew while it waits along its route, and is not placed afterwards."""

from support.tagged_worlds import Railway, template_line
from vitalio.apps.tags import Line

LENGTH_M = 30
WAGONS_M = 26


def railway(route, longest_m=LENGTH_M, **blocks):
    table = template_line().model_dump()
    table["trains"]["red"] |= {"max_length_m": longest_m, "overhang_m": 1, "slide_m": 1}
    for name, (length_m, speed_kmh) in blocks.items():
        table["blocks"][name] |= {"length_m": length_m, "speed_kmh": speed_kmh}
    table["routes"]["onward"] = route
    line = Railway({"red": route[:2], "blue": ("east", "east")}, line=Line.model_validate(table))
    line.red.length_m, line.red.overhang_m, line.red.brake_delay_ms = LENGTH_M, 1, 400
    line.set("onward")
    return line


def remarshal(line, block, shift_m, added_m=0, readers="ab"):
    assert line.ask("obstruct", block=block) is None
    line.until(lambda: not line.red.speed_m_s)
    line.red.silent.update(readers)  # They are moved to the new ends.
    line.wait(1.5)
    line.red._a_m += shift_m
    line.red.length_m += added_m
    line.red.silent.clear()
    line.wait(0.5)
    line.vehicles["red"].unit.acknowledge()
    assert line.ask("clear", block=block) is None


def test_with_its_wagons_in_front_it_stops_short_of_its_limit():
    line = railway(("w2", "p1", "main", "p2", "e1"), w2=(32, 20), main=(90, 20), e1=(45, 20))
    assert line.ask("obstruct", block="p2") is None
    line.until(lambda: line.red.view().on == ("main",))
    remarshal(line, "main", WAGONS_M)
    line.until(lambda: line.red.speed_m_s)
    line.until(lambda: not line.red.speed_m_s and not line.vehicles["red"].outputs.permitted_m_s)
    assert line.red.view().on == ("main",)


def test_with_its_wagons_behind_it_keeps_to_the_speed_limit_under_them():
    line = railway(("w2", "p1", "main"), w2=(32, 20), p1=(30, 12), main=(140, 24))
    line.until(lambda: line.red.view().on == ("main",))
    remarshal(line, "p1", -WAGONS_M)
    assert "p1" in line.red.view().on
    line.until(lambda: line.red.view().on == ("main",), acknowledging=True)


def test_a_tag_that_its_former_head_read_does_not_give_its_length():
    route = "w2", "p1", "main", "p2", "e1"
    blocks = {"w2": (68, 20), "p1": (24, 12), "main": (45, 24), "p2": (60, 24), "e1": (90, 24)}
    line = railway(route, 2 * LENGTH_M + 5, **blocks)
    line.until(lambda: line.vehicles["red"].outputs.report.head_tags == 2)
    remarshal(line, "p1", LENGTH_M + 5, added_m=LENGTH_M + 5)
    while "p1" in line.red.view().on:
        assert line.now_ms < 120_000
        line.wait(1, acknowledging=True)
        for block in line.status()["obstructed"]:  # It has not parted.
            assert line.ask("clear", block=block) is None


def test_a_slide_that_hides_the_silent_reader_does_not_keep_its_former_length():
    route = "w2", "p1", "main"
    line = railway(route, 2 * LENGTH_M, w2=(62, 20), p1=(55, 12), main=(140, 24))
    line.until(lambda: line.vehicles["red"].outputs.report.head_tags == 4)
    line.wait(2)
    line.red.slip(2, 0)
    line.until(lambda: line.train("red")["fault"] == "wheel-slip")
    remarshal(line, "p1", 0, added_m=LENGTH_M - 4, readers="b")
    line.until(lambda: line.red.view().on == ("main",), acknowledging=True)
