"""A caller with two paths: which copies are twins, and when a path is dead."""

from support.portable import (
    BOARD,
    RETRY_MS,
    TIMEOUT_MS,
    VERIFIER,
    make_end,
    make_listener,
    rejection,
    subtract,
)
from vitalio_link.frame import Frame, checksum
from vitalio_link.handshake import OFFER_BYTES, Caller
from vitalio_link.paths import DIRECT, MQTT, Copies

BOTH = 1 << MQTT | 1 << DIRECT


class Link:
    """The session opens by `path`, and the OFFER of the other path is kept in `other_offer`."""

    def __init__(self, path=DIRECT, scan_ms=0):
        self.caller = Caller(make_end(BOARD, VERIFIER), RETRY_MS, has_direct=True)
        self.copies = Copies(TIMEOUT_MS, RETRY_MS, subtract, scan_ms)
        self.listener = make_listener()
        self.open(path, 0)

    def open(self, path, now):
        self.hello = self.caller.call(now)
        self.offer = self.listener.offer(Frame(self.hello), now)
        assert self.take(self.offer, path, now) is None
        self.session = self.listener.receive(Frame(self.caller.call(now)), now)
        self.other_offer = self.listener.offer(Frame(self.hello), now + 50)

    def take(self, data, path, now):
        return self.copies.pass_on(self.caller, data, Frame(data), path, now)

    def exchange(self, path, now):
        data = self.session.seal(b"news", now)
        assert self.take(data, path, now) == b"news"
        self.listener.receive(Frame(self.caller.session.seal(b"", now)), now)
        return data


def test_a_hello_is_as_long_as_its_offer():
    link = Link()
    assert len(link.hello) == len(link.offer) == OFFER_BYTES == 90


def test_the_first_copy_counts_and_each_path_may_bring_one():
    for first, second in ((MQTT, DIRECT), (DIRECT, MQTT)):
        link = Link(first)
        data = link.exchange(first, 0)
        assert rejection(link.take, data, first, 1) == "sequence"
        assert link.take(data, second, 2) is None
        assert rejection(link.take, data, second, 3) == "sequence"


def test_the_other_paths_offer_is_a_twin_though_its_token_differs():
    link = Link()
    assert link.other_offer != link.offer
    assert rejection(link.take, link.offer, DIRECT, 60) == "session"
    assert link.take(link.exchange(DIRECT, 60), MQTT, 60) is None
    assert link.take(link.other_offer, MQTT, 60) is None
    assert rejection(link.take, link.other_offer, MQTT, 60) == "session"


def test_the_newest_twin_is_known_by_its_bytes_and_only_once():
    link = Link()
    older, newest = link.exchange(DIRECT, 0), link.exchange(DIRECT, 10)
    taken = ((older, MQTT), (newest, DIRECT), (newest, MQTT), (newest, MQTT))
    twins = [link.copies.take_newest_twin(data, path, 20) for data, path in taken]
    assert twins == [False, False, True, False]
    assert not Copies(TIMEOUT_MS, RETRY_MS, subtract).take_newest_twin(b"", MQTT, 0)


def test_before_the_first_session_a_recorded_frame_is_no_twin():
    link = Link()
    recorded = link.exchange(DIRECT, 0)
    link.caller = Caller(make_end(BOARD, VERIFIER), RETRY_MS, has_direct=True)
    link.copies = Copies(TIMEOUT_MS, RETRY_MS, subtract)
    for path in (MQTT, DIRECT):
        assert rejection(link.take, recorded, path, 1) == "session"


def test_a_forgery_is_no_twin_and_spoils_none():
    link = Link()
    data = link.exchange(DIRECT, 0)
    forged = data[:46] + b"fake" + data[50:-4]
    assert rejection(link.take, forged + checksum(forged), MQTT, 1) == "tag"
    assert link.copies.alive == 1 << DIRECT
    assert link.take(data, MQTT, 2) is None


def test_a_frame_that_one_path_lost_may_come_late_by_the_other():
    link = Link()
    lost = link.session.seal(b"lost", 0)
    link.exchange(DIRECT, 0)
    assert link.take(lost, MQTT, 1) is None


def test_only_frames_that_the_session_has_passed_are_awaited():
    link = Link()
    link.exchange(DIRECT, 0)
    assert [link.copies.awaits(each, MQTT) for each in (0, 1, 2)] == [False, True, False]


def test_a_silent_path_is_dead_after_three_timeouts_and_alive_at_its_first_frame():
    for good, bad in ((MQTT, DIRECT), (DIRECT, MQTT)):
        link = Link(good)
        for now in list(range(0, 3000, 200)) + [2999]:
            link.exchange(good, now)
        assert (link.copies.alive, link.copies.dead) == (1 << good, 0)
        link.exchange(good, 3000)
        assert (link.copies.alive, link.copies.dead) == (1 << good, 1 << bad)
        link.exchange(bad, 3001)
        assert (link.copies.alive, link.copies.dead) == (BOTH, 0)


def test_a_path_too_far_behind_to_take_over_is_dead_and_rejects_nothing():
    for lag_ms, dead in ((0, 0), (199, 0), (200, 1 << MQTT), (4000, 1 << MQTT)):
        link, late = Link(), []
        for now in range(0, 6000, 100):
            late.append((now + lag_ms, link.exchange(DIRECT, now)))
            while late and late[0][0] < now + 100:
                at, data = late.pop(0)
                assert link.take(data, MQTT, at) is None
        assert (link.copies.alive, link.copies.dead) == (BOTH ^ dead, dead)


def test_one_twin_in_time_shows_life_and_a_long_scan_leaves_it_less_time():
    for scan_ms, limit_ms in ((0, 200), (200, 200), (400, 150), (600, 75)):
        for lag_ms, alive in ((limit_ms - 1, BOTH), (limit_ms, 1 << DIRECT)):
            link = Link(scan_ms=scan_ms)
            assert link.take(link.exchange(DIRECT, 0), MQTT, lag_ms) is None
            assert link.copies.alive == alive


def test_of_a_backlog_only_the_oldest_frame_shows_life():
    link = Link()
    oldest, later = link.exchange(DIRECT, 0), link.exchange(DIRECT, 0)
    link.take(oldest, MQTT, 10)
    link.take(later, MQTT, 20)
    for now in list(range(200, 3001, 200)) + [3009]:
        link.exchange(DIRECT, now)
    assert link.copies.dead == 0
    link.exchange(DIRECT, 3010)
    assert link.copies.dead == 1 << MQTT


def test_a_twin_from_before_the_clock_wrapped_shows_no_life():
    link = Link()
    link.take(link.exchange(DIRECT, 0), MQTT, -1)
    assert link.copies.alive == 1 << DIRECT


def test_a_new_session_gives_each_path_its_time_again():
    link = Link()
    old = link.exchange(DIRECT, 0)
    link.take(link.exchange(DIRECT, 100), MQTT, 100)
    link.open(DIRECT, 5000)
    data = link.exchange(DIRECT, 5000)
    assert link.copies.dead == 0
    assert rejection(link.take, old, MQTT, 5000) == "session"
    assert link.take(link.other_offer, MQTT, 5000) is None
    assert link.take(data, MQTT, 5000) is None
