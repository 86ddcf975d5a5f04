"""What a signaller can ask of the interlocking, or tell it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, cast

from vitalio.apps.station.events import Event
from vitalio.apps.station.table import OPPOSITE, Position
from vitalio.errors import InputError

WITHDRAWN = "cancelled before it was set"
_MAX_NAME = 64


@dataclass(frozen=True)
class Request:
    """One act of the signaller. Pass it to one step only: a repeat would clear a signal again."""

    action: Literal["set", "cancel"]
    route: str


@dataclass(frozen=True)
class Declaration:
    """A person's word for what no track circuit can prove. Pass it to one step only.

    `empty`: no vehicle is in the section. `standing`: whatever is in it will not move on.
    """

    action: Literal["empty", "standing"]
    section: str
    user: str


Action = Literal[
    "stop", "resume", "move", "hold", "free", "block", "unblock",
    "release", "confirm", "withdraw", "hand",
]  # fmt: skip
Thing = Literal["station", "signal", "points", "section", "route"]

# What each act can be done to.
THINGS: Mapping[Action, tuple[Thing, ...]] = {
    "stop": ("station",),
    "resume": ("station",),
    "move": ("points",),
    "hold": ("points",),
    "free": ("points",),
    "block": ("signal", "points", "section"),
    "unblock": ("signal", "points", "section"),
    "release": ("route", "section"),
    "confirm": ("route", "section"),
    "withdraw": ("route", "section"),
    "hand": ("route",),
}


@dataclass(frozen=True)
class Act:
    """What a named person does when things fail or are worked on. Pass it to one step only."""

    action: Action
    user: str
    what: Thing = "station"
    name: str = ""
    position: Position | None = None  # For `move` and `hold`.

    @property
    def target(self) -> str:
        return f"{self.what} {self.name}".strip()

    @property
    def title(self) -> str:
        return f"{self.action} {self.target}"


Command = Request | Declaration | Act


def name_in(body: Mapping[str, object], key: str) -> str:
    """One name out of a command, which anyone with a login may have written."""
    name = body.get(key)
    if not isinstance(name, str) or not 0 < len(name) <= _MAX_NAME:
        raise InputError(f"the command needs the name of a {key}")
    return storable(name)


def storable(text: str) -> str:
    """A terminal's undecodable byte in a name would make the whole file of blocks unreadable."""
    return text.encode(errors="replace").decode()


def read_command(body: Mapping[str, object]) -> Command:
    """Raise InputError unless it is one. `user` must come from the login, not from the sender."""
    match action := body.get("action"):
        case "set" | "cancel":
            return Request("set" if action == "set" else "cancel", name_in(body, "route"))
        case "empty" | "standing":
            section, user = name_in(body, "section"), name_in(body, "user")
            return Declaration("empty" if action == "empty" else "standing", section, user)
        case str() if action in THINGS:
            return _read_act(cast(Action, action), body)
    known = ", ".join(f"`{each}`" for each in ("cancel", "empty", "standing", *THINGS))
    raise InputError(f"the command is neither `set` nor one of {known}")


def _read_act(action: Action, body: Mapping[str, object]) -> Act:
    if action == "stop":
        # Nothing that is wrong with the command may keep the signals clear.
        return Act(action, storable(str(body.get("user") or "")[:_MAX_NAME]))
    user = name_in(body, "user")
    if action == "resume":
        return Act(action, user)
    named = [what for what in THINGS[action] if what in body]
    if len(named) != 1:
        raise InputError(f"the command needs the name of one {' or '.join(THINGS[action])}")
    position = next((each for each in OPPOSITE if each == body.get("position")), None)
    if position is None and action in ("move", "hold"):
        raise InputError("the command needs a position: `normal` or `reverse`")
    return Act(action, user, named[0], name_in(body, named[0]), position)


def refusals(asked: Sequence[Command | str], events: list[Event]) -> list[str | None]:
    """Answer all the requests of one step. A text stands for one that was refused beforehand."""
    lasting = [event for event in events if event.reason != WITHDRAWN]
    answers: list[str | None] = []
    for at, each in enumerate(asked):
        # A cancel undoes only what was asked before it.
        is_undone = Request("cancel", _route_of(each)) in asked[at + 1 :]
        told = events if is_undone else lasting
        answer = each if isinstance(each, str) else refusal(each, told)
        if answer and isinstance(each, Act) and _has_accepted_twin(each, asked, events):
            answer = f"{answer}. Two such commands came at once, and one was carried out"
        answers.append(answer)
    return answers


def _has_accepted_twin(act: Act, asked: Sequence[Command | str], events: list[Event]) -> bool:
    """An event does not say which of two like acts it refuses."""
    refused = sum((e.kind, e.name, e.state) == ("act", act.title, "refused") for e in events)
    return 0 < refused < sum(isinstance(each, Act) and each.title == act.title for each in asked)


def _route_of(asked: Command | str) -> str:
    if isinstance(asked, Act) and asked.action == "hand":
        return asked.name
    return asked.route if isinstance(asked, Request) else ""


def refusal(asked: Command, events: Iterable[Event]) -> str | None:
    """Find it among the events of the step that was given the request."""
    if asked.action == "cancel":
        return None
    if isinstance(asked, Act):
        about = [("act", asked.title), *([("route", asked.name)] if asked.action == "hand" else ())]
    else:
        about = [
            ("route", asked.route) if isinstance(asked, Request) else ("section", asked.section)
        ]
    refused = (e for e in events if e.state == "refused" and (e.kind, e.name) in about)
    return next((event.reason for event in refused), None)
