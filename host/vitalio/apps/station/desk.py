"""The signaller's desk: where `station` and `tags` meet the panel and the command line."""

import json
import secrets
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, Self

from filelock import FileLock, Timeout

from vitalio.application import Context
from vitalio.apps.panel.extension import PanelView, ViewCommand
from vitalio.apps.station.events import Event
from vitalio.apps.station.memory import BlockMemory
from vitalio.apps.station.receipts import Receipts
from vitalio.apps.station.requests import name_in as name_in
from vitalio.clock import now_ms
from vitalio.errors import InputError, RefusedError
from vitalio.files import writing
from vitalio.notices import OF_THIS_PROGRAM, Notice
from vitalio.peer import Peers
from vitalio.peer.commands import frozen_json
from vitalio.peer.link import MAX_STATE_BYTES

PURPOSE = "signaller"
# Under each client's name. A command that waits for its route must not keep a stop out.
PROGRAMS_AT_ONCE = 8
_OUTCOMES_KEPT = 32
# They quote what people typed, which must not make the state too large to send.
_MAX_OUTCOME_BYTES = 12_000

Json = dict[str, Any]

# Sent in place of a state that does not fit in a frame: the desk still takes commands.
TOO_LARGE = {"too_large": True}


class Desk:
    """`name` is the application's client, and `drawing` is the part of its view that is fixed."""

    def __init__(
        self,
        context: Context,
        name: str,
        signallers: Iterable[str],
        drawing: Json,
        blocks: BlockMemory | None = None,
    ) -> None:
        self._context, self._name = context, name
        self._drawing = _sendable(drawing)
        # An open page may have drawn another table than this start has read.
        self._mount_key = secrets.token_hex(8)
        self._outcomes: dict[str, Json] = {}
        self._taken: list[tuple[ViewCommand, str | None]] = []
        self._receipts = Receipts(blocks)
        self._show_at_ms = 0
        with ExitStack() as stack:
            self._view = stack.enter_context(PanelView(context.site, name, context.broker))
            self.peers = stack.enter_context(Peers(context.site, name, context.broker))
            self._signallers = [
                peer
                for each in set(signallers)
                for peer in self.peers.listen_to_several(each, PURPOSE, PROGRAMS_AT_ONCE)
            ]
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._post(is_too_large=False)
        self._resources.close()

    def take_commands(self) -> list[ViewCommand]:
        """Each must be given to `answer` in the same step."""
        self._receipts.settle()
        self._taken = [(command, None) for command in self._view.take_commands()]
        for peer in self._signallers:
            for command in peer.take_commands():
                match command.body:
                    case {"user": str(user), "body": dict(body)}:
                        self._taken.append((ViewCommand(user, body, command), peer.name))
                    case _:
                        command.answer({"ok": False, "reason": "that is not a command"})
        return [command for command, _ in self._taken]

    def is_due(self, events: list[Event]) -> bool:
        """Whether `show` has news to give, or must renew the last."""
        return bool(events or self._taken) or now_ms() >= self._show_at_ms

    def show(self, events: list[Event], status: Json, lamps: Json) -> None:
        """Report the events, and vouch for the state. Only the panel gets `lamps`."""
        self._show_at_ms = now_ms() + self._context.site.timing.cycle_ms // 2
        for event in events:
            self._context.report(event.as_json())
            if event.kind == "route":
                self._outcomes.pop(event.name, None)
                self._outcomes[event.name] = event.as_json()
        self._outcomes = dict(list(self._outcomes.items())[-_OUTCOMES_KEPT:])
        while len(json.dumps(self._outcomes)) > _MAX_OUTCOME_BYTES:
            del self._outcomes[next(iter(self._outcomes))]
        last = next(reversed(self._outcomes.values()), None)
        told = _sendable(status | {"outcomes": self._outcomes})
        for peer in self._signallers:
            peer.publish((told or TOO_LARGE) if peer.is_connected else None)
        shown = status | lamps | {"mount_key": self._mount_key, "last": last}
        is_shown = self._show_view(shown)
        self._post(is_too_large=not (told and is_shown))

    def answer(self, refusals: Iterable[str | None]) -> None:
        """Give each command's refusal or None, after `show`, so that its effect is seen with it."""
        for (command, client), refusal in zip(self._taken, refusals, strict=True):
            reply = partial(self._reply, command, client)
            self._receipts.give(command.body.get("action"), refusal, reply)
        self._taken = []

    def _show_view(self, state: Json) -> bool:
        """Without its drawing, if need be. Failing that, no earlier state may pass for this one."""
        for drawing in (self._drawing, None):
            with suppress(InputError):
                self._view.publish(state | {"drawing": drawing})
                return True
        self._view.publish(None)
        return False

    def _post(self, is_too_large: bool) -> None:
        """A view that is blank has no stop button. Another desk of this program may have posted."""
        mine = Notice("too-large", self._name)
        alike = {each for each in OF_THIS_PROGRAM.standing if each.code == mine.code}
        if is_too_large != (mine in alike):
            OF_THIS_PROGRAM.post(mine.code, alike ^ {mine}, self._context.report)

    def _reply(self, command: ViewCommand, client: str | None, refusal: str | None) -> None:
        if refusal is None:
            command.accept()
        else:
            command.refuse(refusal)
        # The panel records its own users' commands.
        if client:
            who = {"kind": "command", "name": self._name, "client": client, "user": command.user}
            state = "accepted" if refusal is None else "refused"
            self._context.report(who | {"state": state, "command": command.body})


def _sendable(state: Json) -> Json | None:
    """One that is too large for a frame is no reason to stop an interlocking."""
    try:
        return dict(frozen_json(state, "the state", MAX_STATE_BYTES))
    except InputError:
        return None


def refusal_of(route: str, events: Iterable[Event]) -> str | None:
    refusals = (e for e in events if (e.kind, e.name, e.state) == ("route", route, "refused"))
    return next((event.reason for event in refusals), None)


@contextmanager
def sole_instance(context: Context, name: str) -> Iterator[None]:
    """Two interlockings on one track would each set routes that the other knows nothing of."""
    folder = context.site.state_folder
    lock = FileLock(folder / f"{name}.application.lock", thread_local=False)
    with writing(folder):
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise RefusedError(f"{name} is already running for this site. Stop that one.") from None
    try:
        yield
    finally:
        lock.release()
