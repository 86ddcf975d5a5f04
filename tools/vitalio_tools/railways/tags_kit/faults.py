"""Train control by tags: whatever fails, the train stops short of danger, and nothing is freed."""

from contextlib import ExitStack
from typing import cast

from vitalio.apps.tags.messages import Fault
from vitalio.reasons import Reason
from vitalio_tools.evidence.campaign.case import Cases, Setup
from vitalio_tools.evidence.campaign.permissions import expect_ended_by
from vitalio_tools.evidence.campaign.trial import Trial
from vitalio_tools.railways.bench_coupling import STEP_MS
from vitalio_tools.railways.signalled_faults import START_MS, SignalledStack, expect_refused
from vitalio_tools.railways.tags_kit.simulator import TagsTraffic, traffic_on

TRAIN, ROUTE, RIVAL = "red", "west-main", "east-main"


class _TagsStack(SignalledStack):
    def make_railway(self, resources: ExitStack) -> TagsTraffic:
        self.traffic = traffic_on(self.bench, self.proxy.address, self.hear, resources)
        return self.traffic

    def mend(self) -> None:
        self.trains.obey("mend")
        super().mend()

    @property
    def blocks(self) -> tuple[str, ...]:
        return self.traffic.ground.trains[TRAIN].on

    @property
    def is_moving(self) -> bool:
        return self.traffic.ground.trains[TRAIN].speed_m_s > 0

    def known(self, train: str, what: str) -> object:
        return (self.signaller.look() or {"trains": {}})["trains"].get(train, {}).get(what)


def _stack(trial: Trial) -> _TagsStack:
    return cast(_TagsStack, trial.stack)


def _reach_running(trial: Trial) -> None:
    """The train is carried back to its start, and has just set off again."""
    stack = _stack(trial)
    if stack.is_moving and stack.blocks == ("west",) and stack.known(TRAIN, "stage") == "run":
        return
    stack.trains.obey(f"put {TRAIN} west")

    def is_placed(train: str, block: str, faces: str) -> bool:
        if (stack.known(train, "placed"), stack.known(train, "blocks")) == (True, [block]):
            return True
        # The word lapses if it crosses the news that the unit has restarted.
        stack.is_granted("place", train=train, block=block, faces=faces)
        return False

    def is_running() -> bool:
        if stack.is_moving:
            return stack.known(TRAIN, "stage") == "run"
        if stack.known(TRAIN, "stage") != "none" and stack.known(TRAIN, "placed"):
            return False
        if is_placed(TRAIN, "west", "w1") and is_placed("blue", "east", "e2"):
            # A train whose unit was off may be re-formed. This one was carried back whole.
            for block in (stack.signaller.look() or {}).get("obstructed", ()):
                stack.is_granted("clear", block=block)
            stack.is_granted("set", route=ROUTE)
        return False

    trial.wait_for(f"{TRAIN} to set off", is_running, START_MS)


def _shorten(text: str) -> str:
    return text.replace("length_m = 36", "length_m = 18")


SETUP = Setup(
    "tags", _shorten, applications=("tags",), reach_picked=_reach_running, make_stack=_TagsStack
)


def _expect_stop(trial: Trial, short_of: str) -> None:
    stack = _stack(trial)
    trial.forbid(f"{TRAIN} entered {short_of}", lambda: short_of in stack.blocks)
    trial.wait_for(f"{TRAIN} to stop", lambda: not stack.is_moving)
    trial.note(f"{TRAIN} stopped in {' '.join(stack.blocks)}")


def _expect_held(trial: Trial) -> None:
    expect_refused(trial, _stack(trial).signaller, RIVAL, f"occupied by {TRAIN}")


def _expect_fault(trial: Trial, fault: Fault) -> None:
    trial.await_event(kind="train", name=TRAIN, state="fault", reason=fault.label)
    trial.note(f"{TRAIN}: {fault.label}")
    _expect_stop(trial, "p1")
    if not fault.is_astray:
        _expect_held(trial)
        return
    stack = _stack(trial)
    trial.check(stack.known(TRAIN, "route") == ROUTE, f"{TRAIN} should have kept {ROUTE}")
    expect_refused(trial, stack.signaller, RIVAL, f"{TRAIN} has not been placed")


def _spoil_tag(trial: Trial, line: str, shown: Fault) -> None:
    _stack(trial).trains.obey(line)
    _expect_fault(trial, shown)


_STOPS = "the train stops with that fault, and keeps its route"

CASES = Cases(SETUP)


@CASES.add("a tag on the route is gone", _STOPS)
def missing_tag(trial: Trial) -> None:
    _spoil_tag(trial, "tag w1 west lost", Fault.MISSING_TAG)


@CASES.add("a tag from elsewhere lies in place of the right one", _STOPS)
def foreign_tag(trial: Trial) -> None:
    _spoil_tag(trial, "tag w1 west foreign", Fault.FOREIGN_TAG)


@CASES.add("a tag lies metres from its place", _STOPS)
def moved_tag(trial: Trial) -> None:
    _spoil_tag(trial, "tag w1 road moved", Fault.MOVED_TAG)


@CASES.add("the tail reader falls silent", _STOPS)
def dead_reader(trial: Trial) -> None:
    stack = _stack(trial)

    def may_run() -> bool:
        outputs = stack.traffic.trains[TRAIN].outputs
        return bool(outputs and outputs.permitted_m_s)

    within_ms = stack.traffic.line.reading.silence_ms + 3 * STEP_MS
    running = {f"{TRAIN} was allowed to run": (may_run, within_ms)}
    expect_ended_by(trial, lambda: stack.trains.obey(f"reader {TRAIN} b"), running)
    _expect_fault(trial, Fault.DEAD_READER)


@CASES.add("the odometer's wheel locks at speed", _STOPS)
def wheel_slide(trial: Trial) -> None:
    stack = _stack(trial)
    trial.wait_for(f"{TRAIN} to gain speed", lambda: stack.traffic.trains[TRAIN].body.speed_m_s > 2)
    stack.traffic.trains[TRAIN].body.slip(8, 0.0)
    _expect_fault(trial, Fault.WHEEL_SLIP)


@CASES.add(
    "the train loses its radio as it sets off",
    "it runs on to the unwarned crossing and stops, and nothing is freed meanwhile",
)
def radio_lost(trial: Trial) -> None:
    stack = _stack(trial)
    stack.trains.obey(f"radio {TRAIN} off")
    _expect_stop(trial, "road")
    trial.check(stack.blocks == ("w1",), f"{TRAIN} should have run on without radio")
    held = stack.known(TRAIN, "blocks")
    trial.check(held == ["west", "w1", "road", "w2", "p1", "main"], f"it holds only {held}")
    _expect_held(trial)
    stack.trains.obey(f"radio {TRAIN} on")
    stack.forbidden.clear()
    trial.wait_for("west to be given up", lambda: stack.known(TRAIN, "blocks") not in (held, None))
    trial.note("west was given up only when the radio returned")


@CASES.add(
    "the relay that holds the road open is welded",
    "the fault latches, and the train stays short of the road",
)
def crossing_welded(trial: Trial) -> None:
    trial.await_picked("lane")
    trial.excused.add("relay:lane")
    trial.fault("weld", "lane")
    trial.expect_latch("lane", Reason.OUTPUT_STUCK)
    _expect_stop(trial, "road")
    line = _stack(trial).traffic.line
    trial.watch(line.settle_ms + line.crossings["lane"].warning_ms)


@CASES.add(
    "the manager is killed under a running train, and starts again",
    "the crossing warns, the train stops, and no route is set until trains are placed",
)
def manager_dies(trial: Trial) -> None:
    stack = _stack(trial)
    trial.await_picked("lane")
    trial.strike()
    stack.kill_application("tags")
    trial.expect_safe("lane", within_ms=trial.bound_ms(2))
    trial.forbid_picking("lane")
    stack.start_missing()
    trial.await_event(kind="interlocking", state="locked")
    _expect_stop(trial, "road")
    expect_refused(trial, stack.signaller, RIVAL, "has not been placed")
