"""Programs that call under one name at once, on a virtual clock."""

import random

from vitalio.peer import PeerLink, Terms
from vitalio.peer.link import end_for, listening_ends

TERMS = Terms(b"site", "signaller", "operator", "station")
KEY = bytes(range(32))


class Topic:
    """Each caller hears all that is sent to its name. Commands are answered with themselves."""

    def __init__(self, places, callers):
        source = random.Random(1).randbytes
        self.ends = listening_ends(TERMS, KEY, places, source)
        self.callers = [PeerLink(TERMS, KEY, is_caller=True, random=source) for _ in range(callers)]
        self.now, self.sent, self.taken = 0, [], []
        self.run(500)

    def run(self, ms):
        for _ in range(ms // 20):
            self.now += 20
            frames = list(filter(None, (each.speak(self.now) for each in self.callers)))
            self.sent += frames
            replies = self.hear(frames) + [end.speak(self.now) for end in self.ends]
            for frame in filter(None, replies):
                for caller in self.callers:
                    caller.receive(frame, self.now)

    def hear(self, frames):
        replies = [end_for(each, self.ends, self.now).receive(each, self.now) for each in frames]
        for end in self.ends:
            for command in end.take_commands(self.now):
                self.taken.append(command.body)
                command.answer(command.body)
        return replies

    def connected(self):
        return [each.is_connected(self.now) for each in self.callers]


def test_callers_that_begin_together_each_get_their_own_answer():
    topic = Topic(places=3, callers=3)
    requests = [each.ask(at, topic.now) for at, each in enumerate(topic.callers)]
    topic.run(500)
    assert [each.answer for each in requests] == topic.taken == [0, 1, 2]


def test_one_too_many_displaces_nobody_and_takes_the_first_place_that_is_left():
    topic = Topic(places=2, callers=3)
    topic.run(3000)
    assert topic.connected() == [True, True, False]
    del topic.callers[0]
    topic.run(3000)
    assert topic.connected() == [True, True]


def test_no_idle_end_takes_a_repeated_frame_for_a_new_command():
    topic = Topic(places=3, callers=2)
    del topic.callers[0]
    for number in range(5):
        topic.callers[0].ask(number, topic.now)
        topic.run(300)
        topic.hear(topic.sent)
    assert topic.connected() == [True]
    topic.callers = []
    for _ in range(15):
        topic.run(100)
        topic.hear(topic.sent)
    assert topic.taken == list(range(5))
    assert not any(end.is_connected(topic.now) for end in topic.ends)
