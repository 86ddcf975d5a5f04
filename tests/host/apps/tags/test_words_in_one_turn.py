"""Commands that reach the manager together count in the order that they were given."""

import pytest

from support.tagged_worlds import Railway

SET = {"action": "set", "route": "west-main"}
OBSTRUCT = {"action": "obstruct", "block": "west"}
PLACE = {"action": "place", "train": "red", "block": "west", "faces": "w1"}
CANCEL = {"action": "cancel", "route": "west-main"}


def give(*commands):
    """Return which were taken, and whether red then moves."""
    line = Railway()
    line.commands += commands
    line.wait(0.1)
    taken, stood_m = [refusal is None for refusal in line.refusals], line.red._a_m
    line.wait(2)
    return taken, line.red._a_m != stood_m


@pytest.mark.parametrize("word", [OBSTRUCT, PLACE, CANCEL])
def test_a_later_word_takes_back_a_request(word):
    assert give(SET, word) == ([False, True], False)


def test_nobody_is_told_of_a_refusal_while_the_train_goes():
    assert give(SET, OBSTRUCT, SET) == ([False, True, False], False)


def test_a_request_does_not_pass_to_the_train_that_is_put_there_next():
    words = {"action": "remove", "train": "red"}, PLACE
    assert give(SET, *words) == ([False, True, True], False)


@pytest.mark.parametrize("word", [OBSTRUCT, PLACE])
def test_a_request_after_the_word_stands(word):
    assert give(word, SET) == ([True, True], True)


def test_a_word_on_another_block_leaves_it_alone():
    assert give(SET, OBSTRUCT | {"block": "loop"}) == ([True, True], True)


def test_the_end_of_a_cancelled_route_is_not_the_answer_to_the_next_request():
    line = Railway()
    assert line.ask("set", route="west-main") is None
    line.commands += CANCEL, SET
    line.wait(0.1)
    assert (line.refusals, line.train("red")["route"]) == ([None, None], "west-main")


@pytest.mark.parametrize("held_before", [None, ("loop", "p1")])
def test_a_request_does_not_pass_to_a_train_that_did_not_yet_hold_its_start(held_before):
    line = Railway(told={"red": held_before} if held_before else None)
    assert held_before or line.ask("remove", train="red") is None
    line.commands += SET, PLACE
    line.wait(0.1)
    assert line.refusals == ["red has since been placed", None]
    assert (line.train("red")["blocks"], line.train("red")["route"]) == (["west"], None)
