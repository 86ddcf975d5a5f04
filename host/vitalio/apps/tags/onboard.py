"""The onboard unit: serial bytes and orders go in; a brake release and a report come out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from vitalio.apps.station.events import Event
from vitalio.apps.tags.codec import Tag
from vitalio.apps.tags.journey import Journey
from vitalio.apps.tags.line import Reading, Train
from vitalio.apps.tags.messages import LONGEST_STAND_MS, Authority, End, Fault, Order, Report, Stage
from vitalio.apps.tags.odometer import Odometer
from vitalio.apps.tags.readers import Reader
from vitalio.apps.tags.supervision import UNNOTICED_SLIDE, supervised_m_s
from vitalio.apps.tags.unseen import UnseenRun
from vitalio.errors import RefusedError

_STOOD_STEP_MS = 500  # Each change of a report costs a frame.
_PLAY_MM = 50  # How far a braked train may rock.


@dataclass(frozen=True)
class Outputs:
    may_run: bool  # Hold the brake off. Anything else, silence included, must apply it.
    leading: End | None
    speed_m_s: float
    permitted_m_s: float
    length_m: float | None
    report: Report
    events: list[Event]
    authority: Authority | None = None
    challenge: bytes = b""  # A line for the odometer's adapter, or nothing.


class Onboard:
    def __init__(
        self,
        name: str,
        train: Train,
        reading: Reading,
        now_ms: int,
        block_names: Mapping[int, str] | None = None,
        unit: int = 0,
    ) -> None:
        """It is given nothing of the line but names for its events, and so no tag's contents.

        Draw `unit` at random, from 1 to 2**63. The manager tells a restart or a twin by it.
        """
        self._block_names, self._unit = block_names or {}, unit
        self.name, self._train, self._reading = name, train, reading
        self._readers = {end: Reader(reading, now_ms) for end in End}
        self._odometer, self._unseen = Odometer(train, reading, unit), UnseenRun(train, reading)
        self._started_ms = self._now_ms = now_ms
        self._journey: Journey | None = None
        self._order = Order()
        self._is_halted = self._was_released = self._is_waiting_out = False
        self._start_mm = self._furthest_mm = 0.0
        self._stood_at_mm: float | None = None  # Since it came to a stand with no leave to run.
        self._has_margins = False  # Only a run leaves any. A placed train may be at a boundary.
        self._believed_to_mm: float | None = None  # The last count before one that is in doubt.
        self._fault = Fault.NONE
        self._strays, self._has_lost_tail = 0, False
        self._past_head_tags = 0  # Of the last journey, whose end the manager may not have heard.
        self._events: list[Event] = []

    def step(
        self,
        now_ms: int,
        reader_a: bytes,
        reader_b: bytes,
        odometer: bytes,
        order: Order | None = None,
        locked_to: Callable[[Authority], int] | None = None,
    ) -> Outputs:
        """Take the bytes received since the last step, and the fresh order if there is one.

        A tag is placed at the step that brings it, so the train must move well under the
        tolerance between steps. `locked_to` gives the last leg that the points' terminals allow.
        """
        if now_ms < self._now_ms:
            raise ValueError(f"Time went back from {self._now_ms} to {now_ms} ms.")
        elapsed_ms, self._now_ms = now_ms - self._now_ms, now_ms
        self._read_odometer(odometer, elapsed_ms)
        for end, data in ((End.A, reader_a), (End.B, reader_b)):
            self._read_tags(end, data)
        self._watch_standstill()
        self._supervise()
        if order is not None and order.unit in (0, self._unit):
            self._obey(order)
        journey, limit = self._journey, self._order.limit
        if journey and locked_to:
            limit = min(limit, locked_to(journey.authority))
        permitted_m_s, is_safe_if_stuck = self._permitted_m_s(limit, elapsed_ms)
        self._was_released = self._may_run(permitted_m_s, is_safe_if_stuck)
        events, self._events = self._events, []
        return Outputs(
            may_run=self._was_released,
            leading=journey.authority.leading if journey else None,
            speed_m_s=abs(self._odometer.velocity_m_s),
            permitted_m_s=permitted_m_s,
            length_m=journey.length_mm / 1000 if journey and journey.length_mm else None,
            report=self._report(),
            events=events,
            authority=journey.authority if journey else None,
            challenge=self._odometer.challenge(now_ms),
        )

    def acknowledge(self) -> None:
        """The driver's reset of a fault. Raises RefusedError where the train may not go on."""
        if self._fault is Fault.NONE:
            return
        if not self._stopped() or not self._readers_work():
            raise RefusedError(f"{self.name} must stand, with its readers and odometer working.")
        journey = self._journey
        unlocated = journey and not journey.located and self._fault is Fault.MISSING_TAG
        if journey and (self._fault.position_is_lost or unlocated):
            raise RefusedError(
                f"{self.name} no longer knows where it is. Have the signaller place it first."
            )
        # A stuck count may be behind any fault. Its unseen run ends only by joining the position.
        if self._believed_to_mm is not None or self._unseen.is_long:
            if journey:
                self._furthest_mm = self._run_mm(journey)
                before_mm = self._run_mm(journey, self._believed_to_mm)
                journey.resume(before_mm, self._unseen.sliding.run_mm, self._furthest_mm)
            self._unseen.begin()
        if journey and self._fault is Fault.DEAD_READER:
            journey.measure_again()
        self._events.append(Event("train", self.name, "ready", f"{self._fault.label} acknowledged"))
        self._fault, self._believed_to_mm = Fault.NONE, None

    def _read_odometer(self, data: bytes, elapsed_ms: int) -> None:
        odometer, now_ms = self._odometer, self._now_ms
        before_mm, speed_m_s = odometer.at_mm, abs(odometer.velocity_m_s)
        heard_ms = self._started_ms if odometer.heard_ms is None else odometer.heard_ms
        has_counted = odometer.feed(now_ms, data)
        if now_ms - heard_ms > self._reading.silence_ms:
            self._stood_at_mm = None  # It may come back with another count.
            reason = "the odometer is silent"
            reason += ", late or echoes no token" if self._train.odometer_age_ms else ""
            self._distrust(Fault.DEAD_ODOMETER, reason, before_mm, speed_m_s)
        elif odometer.is_stale(now_ms):
            self._distrust(Fault.WHEEL_SLIP, "the count is too old", before_mm, speed_m_s)
        elif odometer.is_implausible or (odometer.is_catching_up and self._unseen.was_long):
            reason = "the count changed as no train's speed can"
            self._distrust(Fault.WHEEL_SLIP, reason, before_mm, speed_m_s)
        self._unseen.step(now_ms, elapsed_ms, self._was_released)
        if self._believed_to_mm is not None:
            return
        # Before its first tag, the readers would have shown a train that had gone far.
        is_located = self._journey is not None and self._journey.located
        if has_counted:
            speed_m_s, moved_mm = abs(odometer.velocity_m_s), abs(odometer.at_mm - before_mm)
            self._unseen.count(now_ms, speed_m_s, self._sliding_m_s(speed_m_s), moved_mm)
        elif not self._unseen.may_be_moving and not is_located:
            self._unseen.begin()
        self._is_waiting_out &= not has_counted and self._unseen.may_be_moving

    def _distrust(self, fault: Fault, reason: str, at_mm: float, speed_m_s: float) -> None:
        self._latch(fault, reason)
        if self._believed_to_mm is None:
            self._believed_to_mm = at_mm
            self._unseen.doubt(self._sliding_m_s(speed_m_s))

    def _sliding_m_s(self, shown_m_s: float) -> float:
        top_m_s = self._journey.top_speed_kmh / 3.6 if self._journey else 0.0
        return min(UNNOTICED_SLIDE * shown_m_s, max(shown_m_s, top_m_s))

    def _read_tags(self, end: End, data: bytes) -> None:
        reader, at_mm = self._readers[end], self._odometer.at_mm
        lag_mm = reader.lag_mm(at_mm)
        if reader.is_overdue(self._now_ms):
            self._latch(Fault.DEAD_READER, f"reader {end.name} is silent")
            if self._journey:
                self._journey.doubt_reader(is_head=end is self._journey.authority.leading)
        for tag, is_new in reader.feed(self._now_ms, data, at_mm):
            self._take_tag(end, tag, is_new, lag_mm)

    def _take_tag(self, end: End, tag: Tag, is_new: bool, lag_mm: float) -> None:
        journey = self._journey
        if journey is None:
            # Whatever the odometer says. A tag that it stood over from the start is no news.
            is_settled = self._now_ms - self._started_ms > self._reading.silence_ms
            if is_settled and is_new:
                self._stray(Fault.FOREIGN_TAG, "it passed a tag with no authority")
            return
        if self._fault.is_astray:
            return
        is_head, run_mm = end is journey.authority.leading, self._run_mm(journey)
        # The tail may start over the last tag of the previous route.
        if not (is_head or is_new or journey.located or run_mm > self._reading.tolerance_mm(0)):
            return
        if is_new and not is_head:
            journey.tail_comes_to(tag)
        if self._believed_to_mm is not None:
            journey.passes(tag, is_head)
        elif is_head:
            journey.head_reads(tag, run_mm, lag_mm)
        else:
            journey.tail_reads(tag, run_mm, lag_mm, self._odometer.uncounted_mm(self._now_ms))
        self._collect(journey)

    def _watch_standstill(self) -> None:
        at_mm, room_mm = self._odometer.at_mm, self._reading.tolerance_mm(0)
        if not self._has_margins:
            room_mm = min(room_mm, _PLAY_MM + self._train.mm_per_pulse)
        if self._was_released:
            self._stood_at_mm, self._has_margins = None, True
        elif self._stood_at_mm is None:
            self._stood_at_mm = at_mm if self._stopped() else None
        elif abs(at_mm - self._stood_at_mm) > room_mm:
            self._stood_at_mm = None
            self._stray(Fault.WRONG_WAY, "the train has moved against its brake")

    def _supervise(self) -> None:
        journey = self._journey
        if journey is None or self._fault.position_is_lost or self._believed_to_mm is not None:
            return
        run_mm = self._run_mm(journey)
        self._furthest_mm = max(self._furthest_mm, run_mm)
        if run_mm < self._furthest_mm - self._reading.tolerance_mm(0) / 4:
            self._stray(Fault.WRONG_WAY, "the train is moving against its authority")
        journey.check_overdue(run_mm)
        # The odometer speaks for the tail only as far as the rear reader shows that it is coupled.
        coupled_at_mm = self._readers[End(1 - journey.authority.leading)].heard_at_mm
        journey.clear_behind(min(run_mm, self._run_mm(journey, coupled_at_mm)))
        self._collect(journey)

    def _collect(self, journey: Journey) -> None:
        for fault, reason in journey.faults:
            (self._stray if fault.is_astray else self._latch)(fault, reason)
        self._events += journey.events
        journey.faults, journey.events = [], []

    def _stray(self, fault: Fault, reason: str) -> None:
        self._strays = (self._strays + 1) % 2**16
        self._latch(fault, reason)

    def _latch(self, fault: Fault, reason: str) -> None:
        self._has_lost_tail |= fault.doubts_tail
        self._has_margins &= not (fault.doubts_tail or fault.position_is_lost)
        if self._journey and fault.doubts_tail:
            self._journey.doubt_tail()
        if fault.gravity > self._fault.gravity:
            self._fault = fault
            self._events.append(Event("train", self.name, "fault", f"{fault.label}: {reason}"))

    def _obey(self, order: Order) -> None:
        journey, self._is_halted = self._journey, order.halt
        if journey is not None and order.authority == journey.authority:
            # A route is set on its echo, so the manager has heard any doubt from before the offer.
            if (self._order.stage, order.stage) == (Stage.THROW, Stage.RUN):
                self._has_lost_tail = journey.has_doubted_tail
            self._order = order
            return
        # The manager drops a route on arrival, while the train is still running to its stop.
        if journey is not None and (order.halt or not journey.arrived):
            self._order = Order()
        if not self._stopped():
            return
        if journey is not None:
            self._past_head_tags = journey.head_tags
            self._has_margins &= journey.arrived
        self._journey, self._order = None, Order()
        # Only an offer starts a journey: a unit that restarted under way is not at the start.
        if order.authority and order.stage is Stage.OFFERED and self._healthy():
            self._journey = Journey(order.authority, self._train, self._reading, self._block_names)
            self._order, self._start_mm, self._furthest_mm = order, self._odometer.at_mm, 0.0

    def _readers_work(self) -> bool:
        return all(reader.is_working(self._now_ms) for reader in self._readers.values())

    def _healthy(self) -> bool:
        return self._fault is Fault.NONE and self._readers_work()

    def _stopped(self) -> bool:
        return self._odometer.is_still(self._now_ms) and not self._unseen.may_be_moving

    def _run_mm(self, journey: Journey, at_mm: float | None = None) -> float:
        run_mm = (self._odometer.at_mm if at_mm is None else at_mm) - self._start_mm
        return run_mm if journey.authority.leading is End.A else -run_mm

    def _permitted_m_s(self, limit: int, elapsed_ms: int) -> tuple[float, bool]:
        journey = self._journey
        if journey is None or not limit or self._is_halted or not self._healthy():
            return 0.0, False
        run_mm = self._run_mm(journey)
        restrictions = journey.restrictions(run_mm, limit, self._unseen.most_mm())
        must_clear = limit == len(journey.authority.legs) - 1 and not journey.arrived
        motion = self._train, journey, self._odometer, self._unseen, run_mm
        return supervised_m_s(*motion, restrictions, must_clear, self._now_ms, elapsed_ms)

    def _may_run(self, permitted_m_s: float, is_safe_if_stuck: bool) -> bool:
        journey, velocity_m_s = self._journey, self._odometer.velocity_m_s
        if journey is None or not permitted_m_s or self._is_waiting_out:
            return False
        if self._odometer.is_falling_behind or self._odometer.between_pulses_m_s > permitted_m_s:
            return False
        # With the brake off and no pulse, the driver is slow or the odometer is stuck.
        may_be_too_fast = self._unseen.is_long and self._unseen.shown.speed_m_s > permitted_m_s
        if may_be_too_fast or (self._unseen.has_missed_pulses and not is_safe_if_stuck):
            self._is_waiting_out = True
            if journey.located:
                reason = "the brake is off, and the odometer counts nothing"
                self._distrust(Fault.WHEEL_SLIP, reason, self._odometer.at_mm, 0.0)
            return False
        forwards_m_s = velocity_m_s if journey.authority.leading is End.A else -velocity_m_s
        return is_safe_if_stuck and 0 <= forwards_m_s <= permitted_m_s

    def _stood_ms(self) -> int:
        """A frozen count is no proof of standing. 0 is kept for a train that has never moved."""
        unseen_ms = None if self._unseen.ran_ms is None else self._now_ms - self._unseen.ran_ms
        spans_ms = [ms for ms in (self._odometer.stood_ms, unseen_ms) if ms is not None]
        if not spans_ms:
            return 0
        stood_ms = min(*spans_ms, LONGEST_STAND_MS)
        return max(1, stood_ms - stood_ms % _STOOD_STEP_MS)

    def _report(self) -> Report:
        journey, stopped = self._journey, self._stopped()
        report = Report(
            head_tags=self._past_head_tags,
            stopped=stopped,
            fault=self._fault,
            unit=self._unit,
            strays=self._strays,
            stood_ms=self._stood_ms() if stopped else 0,
            lost_tail=self._has_lost_tail,
        )
        if journey is None:
            return report
        # A route never starts on points, so a train that has read no tag is not on any.
        clear_of_points = stopped and journey.head_tags == 0 and self._healthy()
        return replace(
            report,
            lock_id=journey.authority.lock_id,
            echo=journey.echo,
            head_tags=journey.head_tags,
            tail_tags=journey.tail_tags,
            proof=journey.proof,
            throw=self._order.stage is Stage.THROW and clear_of_points,
            length_mm=round(journey.length_mm or 0),
        )
