"""What a field terminal and a logic unit say to each other, over a peer link."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from vitalio.apps.station.requests import Act, Declaration, Request
from vitalio.peer.link import Terms
from vitalio.site.site import Site

# The field terminal's name, as an application and as a client of the verifier.
TERMINAL = "cloud"

Event = dict[str, Any]


class Message(BaseModel):
    """Unknown fields are ignored, so that machines can be upgraded one at a time."""

    model_config = ConfigDict(frozen=True)


class Version(Message):
    number: int
    digest: str


class Seal(Message):
    """The operator's signature on an order's versions, and on whether the logic runs."""

    id: str
    # The seals that it replaces.
    follows: tuple[str, ...]
    # The one that the terminal was said to hold. It is replaced only if no other version comes
    # in, live or on trial.
    seen: str
    versions: str  # A digest of all the station's versions.
    signature: str
    # Any other order only copies from the store that the logic runs, and the store may be wrong.
    is_start: bool = False


class Order(Message):
    """The operator's wish for one station, and its units. They carry it to the terminal."""

    # Tells one life of the cluster's store from another, in which numbers begin again.
    origin: str
    # The allocation in which this order last changed.
    allocation: int
    units: tuple[str, ...]  # The highest priority first.
    live: Version
    trial: Version | None
    is_running: bool
    seal: Seal | None = None


class Job(Message):
    """One version's locks as of `at_ms`. With no state, it starts then, with everything locked."""

    version: Version
    at_ms: int
    state: dict[str, Any] | None = None
    # For a start: the places that are known to have a train, as `trains.py` names them.
    trains: tuple[str, ...] = ()
    # For a start: the blocks, holds, hand signals and stop, as `Interlocking` gave them.
    kept: tuple[str, ...] = ()


class RouteRequest(Message):
    action: Literal["set", "cancel", "hand"]
    route: str
    # Of the route as the signaller's own table has it.
    fingerprint: str | None = None
    user: str = ""  # Who gives the hand signal.

    @property
    def request(self) -> Request | Act:
        if self.action == "hand":
            return Act("hand", self.user, "route", self.route)
        return Request(self.action, self.route)


Asked = RouteRequest | Declaration | Act


# What a relay shows is a sum of these. With neither of the first two, its state is unknown.
# INTERRUPTED: it has dropped or been out of sight since the look before, however briefly.
PICKED, DROPPED, LATCHED, INTERRUPTED = 1, 2, 4, 8


class Look(Message):
    """One reading of all the relays by the terminal."""

    at_ms: int
    # Since the reading before, which may have found no change and so be in no record.
    gap_ms: int
    changes: dict[str, int] = {}


class Task(Message):
    """All that one step of the interlocking depends on. Times are on the terminal's clock."""

    run: str
    round: int
    now_ms: int
    picked: tuple[str, ...]
    latched: tuple[str, ...]
    # Proved dropped. What is neither here nor in `picked` is unknown.
    dropped: tuple[str, ...] = ()
    # What the relays showed at the jobs' `at_ms`, where that differs from the three above.
    shown_before: dict[str, int] = {}
    # The looks since then. It ends with the one at `now_ms`, unless there is no room for all.
    record: tuple[Look, ...] = ()
    # Where no record helps: the relays that may have had a train, and those that were picked.
    unwatched: tuple[str, ...] = ()
    were_picked: tuple[str, ...] = ()
    # Only so that a unit of the first release can read a task, and be named when it answers.
    interrupted: tuple[str, ...] = ()
    # No demand has been in force for some or all of the record. What they were for has lapsed.
    has_lapsed: bool = False
    # Why a restart would forget what is done now.
    hindrance: str | None = None
    # The outputs that a second client may demand. The site may have changed since the upload.
    shared: tuple[str, ...] = ()
    requests: tuple[Asked, ...]
    live: Job | None
    trial: Job | None
    # For display.
    obeyed: str | None
    differences: tuple[str, ...]
    order_id: str = ""
    misfit: str = ""  # Why no unit is obeyed on the live version.
    # There is no live job before the first order either. An earlier terminal does not say which.
    is_stopped: bool = True


class RouteState(Message):
    phase: str
    sections: tuple[str, ...]
    points: dict[str, str]
    release_in_ms: int | None


class Result(Message):
    state: dict[str, Any]
    # The time of that state. If it is before the task's, there is more to replay: no request was
    # looked at, and nothing is demanded.
    at_ms: int = 0
    outputs: tuple[str, ...]
    # Those that are no route's signal and no motor. An open road is demanded all day.
    coils: tuple[str, ...] = ()
    # Those of the replay, and those of the task's own step.
    earlier_events: tuple[Event, ...] = ()
    events: tuple[Event, ...]
    routes: dict[str, RouteState]
    # How many routes still count as locked since this version started.
    restart_locked: int
    # Sections, as `Interlocking` gives them, and their relays.
    trains: tuple[str, ...] = ()
    train_relays: tuple[str, ...] = ()
    # Only a version's first step gives these two, to spare the frames.
    track_relays: tuple[str, ...] = ()
    uses: tuple[str, ...] = ()  # The keys of `fitness.uses_of`.
    vanished: tuple[str, ...] = ()
    doubted: tuple[str, ...] = ()
    holding: tuple[str, ...] = ()
    working: dict[str, Any] = {}
    # For `Job.kept`.
    kept: tuple[str, ...] = ()
    # Of the table, the settings and the relays that they stand for.
    digest: str = ""
    version: int = 0


class Overview(Message):
    """The cluster as one controller sees it. For display."""

    master: str | None
    allocation: int
    controllers: dict[str, bool]
    observers: dict[str, bool]


class Answer(Message):
    run: str
    round: int
    order: Order
    # None where the task had no such job, or the unit lacks that version.
    live: Result | None
    trial: Result | None
    overview: Overview | None
    # A unit of the first release does not, and follows no trains.
    replays: bool = False


def terms_of(site: Site, unit: str) -> Terms:
    """The unit calls, so the link is under the unit's own key for this station."""
    timing = site.timing
    return Terms(site.id, "logic", unit, TERMINAL, timing.cycle_ms, timing.timeout_ms, agreed="1")
