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
    # The one that the terminal was said to hold. It is replaced only if the live version stays,
    # or is in dispute.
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


class Task(Message):
    """All that one step of the interlocking depends on. Times are on the terminal's clock."""

    run: str
    round: int
    now_ms: int
    picked: tuple[str, ...]
    # Now, or at any time since the logic's last step.
    latched: tuple[str, ...]
    # Proved dropped. What is neither here nor in `picked` is unknown.
    dropped: tuple[str, ...] = ()
    # Those that have dropped since the logic's last step, even if they are picked again.
    interrupted: tuple[str, ...]
    # Those that were seen dropped since then, and are not so now.
    glimpsed: tuple[str, ...] = ()
    # When each one dropped that has done so since then, and is dropped still.
    fell_at: dict[str, int] = {}
    # Those that may have had a train while the live version was not watching. Each track among
    # them counts as dropped until it has its train.
    stayed: tuple[str, ...] = ()
    # Given with those, and after a lapse: when each input dropped and picked, as in `Passages`.
    passages: dict[str, tuple[int, ...]] = {}
    # They begin with the terminal's start or a loss of every link, and not with the last step.
    began_blind: bool = True
    # The last step's `Result.cleared`.
    cleared: tuple[str, ...] = ()
    # Those that were seen picked since that step, and are not so now. One may be a stop button.
    were_picked: tuple[str, ...] = ()
    # The last step's demands ran out, or were stopped. What they were for has lapsed with them.
    has_lapsed: bool = False
    # Why a restart would forget what is done now.
    hindrance: str | None = None
    requests: tuple[Asked, ...]
    live: Job | None
    trial: Job | None
    # For display.
    obeyed: str | None
    differences: tuple[str, ...]
    order_id: str = ""
    # There is no live job before the first order either. An earlier terminal does not say which.
    is_stopped: bool = True


class RouteState(Message):
    phase: str
    sections: tuple[str, ...]
    points: dict[str, str]
    release_in_ms: int | None


class Result(Message):
    state: dict[str, Any]
    outputs: tuple[str, ...]
    # Those that are no route's signal and no motor. An open road is demanded all day.
    coils: tuple[str, ...] = ()
    events: tuple[Event, ...]
    routes: dict[str, RouteState]
    # How many routes still count as locked since this version started.
    restart_locked: int
    # Sections, as `Interlocking` gives them. An earlier release's units give no `trains`.
    trains: tuple[str, ...] | None = None
    # The relays of those sections, and of the tracks in `Task.stayed` that have no train yet.
    train_relays: tuple[str, ...] = ()
    awaited: tuple[str, ...] = ()
    # The relays that picked with no logic, and still have a train. What drops next is another.
    cleared: tuple[str, ...] = ()
    # The relays that show a train, and no mere glimpse.
    occupied: tuple[str, ...] = ()
    # All of the version's. Only its first step gives them, to spare the frames.
    track_relays: tuple[str, ...] = ()
    vanished: tuple[str, ...] = ()
    doubted: tuple[str, ...] = ()
    holding: tuple[str, ...] = ()
    working: dict[str, Any] = {}
    # For `Job.kept`. An earlier release's units give none.
    kept: tuple[str, ...] | None = None
    # Of the table and the settings.
    digest: str = ""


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


def terms_of(site: Site, unit: str) -> Terms:
    """The unit calls, so the link is under the unit's own key for this station."""
    timing = site.timing
    return Terms(site.id, "logic", unit, TERMINAL, timing.cycle_ms, timing.timeout_ms, agreed="1")
