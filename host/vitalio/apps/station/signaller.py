"""A signaller's end of the link to `station` or `tags`."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Self

from vitalio.apps.station.desk import PURPOSE, TOO_LARGE
from vitalio.apps.station.movement import UNGIVEN
from vitalio.apps.station.requests import storable
from vitalio.apps.station.rules.hand_signals import with_warning
from vitalio.broker import Broker
from vitalio.client.client import DEFAULT_CLIENT
from vitalio.errors import RefusedError
from vitalio.peer import Peers
from vitalio.site.site import Site

Json = dict[str, Any]

_LOOK_S = 0.02
# With every link taken, an earlier command's must run out first.
_PATIENCE_TIMEOUTS = 6
_SILENT = (
    "does not answer: it is not running, it has another key, or too many programs are signalling "
    "under this client's name"
)
_UNTOLD = "has a state that is too large to send. Cancel some routes, or lift some blocks"


class Signaller:
    """`client` must be among the application's `signallers`. `user` is recorded with each act."""

    def __init__(
        self,
        site: Site,
        application: str,
        client: str = DEFAULT_CLIENT,
        *,
        broker: Broker | None = None,
        user: str = "",
    ) -> None:
        self._application, self._user = application, user[:64]
        self._patience_s = _PATIENCE_TIMEOUTS * max(1, site.timing.timeout_ms / 1000)
        with ExitStack() as stack:
            peers = stack.enter_context(Peers(site, client, broker or site.broker()))
            self._peer = peers.call(application, PURPOSE)
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    def look(self) -> Json | None:
        """The application's state, or None unless it is fresh."""
        state: Json | None = self._peer.read()
        return None if state == TOO_LARGE else state

    def phase(self, route: str) -> str | None:
        """Of a route that is locked, as far as is known now."""
        lock = (self.look() or {"routes": {}})["routes"].get(route)
        return str(lock["phase"]) if lock else None

    def status(self, until: Callable[[Json], object] = lambda state: True) -> Json:
        """Wait for a fresh state. Raise RefusedError once there has been none for a while."""
        return self._wait(self.look, until)

    def reach(self) -> Json | None:
        """As `status`, but return None if the state is too large to send. Commands still arrive."""
        state = self._wait(lambda: self.look() or self._peer.read(), lambda state: True)
        return None if state == TOO_LARGE else state

    def ask(self, action: str, **names: str) -> str | None:
        """Send one command, and return the reason if it is refused."""
        # Only the state tells what becomes of a route, so none is asked for without it.
        wait = self.status if action in ("set", "hand") else self.reach
        wait()
        answer = self._peer.ask({"user": self._user, "body": {"action": action, **names}})
        return None if answer["ok"] else str(answer["reason"])

    def set_route(self, route: str, fingerprint: str | None = None) -> Json:
        """Return the route's event, once the points have had their time.

        It is `set`, `refused`, or `waiting` for its train, a crossing or a line. With a
        `Route.fingerprint`, it is refused unless the running table has that very route.
        """
        return self._give("set", route, fingerprint, ("setting",))

    def hand_route(self, route: str, fingerprint: str | None = None) -> Json:
        """The same for a hand signal. Only this says when to give it, so it is never `waiting`."""
        return self._give("hand", route, fingerprint, UNGIVEN)

    def _wait(self, look: Callable[[], Json | None], until: Callable[[Json], object]) -> Json:
        seen_at = time.monotonic()
        while (state := look()) is None or not until(state):
            if state is not None:
                seen_at = time.monotonic()
            elif time.monotonic() - seen_at > self._patience_s:
                why = _UNTOLD if self._peer.read() == TOO_LARGE else _SILENT
                raise RefusedError(f"{self._application} {why}.")
            time.sleep(_LOOK_S)
        return state

    def _give(
        self, action: str, route: str, fingerprint: str | None, awaited: tuple[str, ...]
    ) -> Json:
        about = {"kind": "route", "name": route}
        meaning = {"fingerprint": fingerprint} if fingerprint else {}
        if refusal := self.ask(action, route=route, **meaning):
            return about | {"state": "refused", "reason": refusal}
        state = self.status(lambda now: now["routes"].get(route, {}).get("phase") not in awaited)
        phase = state["routes"].get(route, {}).get("phase")
        if phase == "waiting":
            return about | {"state": "waiting", "reason": state["working"]["waiting"][route]}
        if phase == "hand":
            # The request may have been cancelled, and another made, between two looks.
            holder = state["working"].get("hand_signallers", {}).get(route, self._user)
            if action != "hand" or holder != storable(self._user):
                return about | {"state": "refused", "reason": f"{holder} has it for a hand signal"}
            if route in state["working"].get("unproved_hands", ()):
                return about | {"state": "refused", "reason": "it has lost its proof. Cancel it"}
            warning = state["working"].get("hand_warnings", {}).get(route, "")
            reason = with_warning("locked and proved for a hand signal", warning)
            return about | {"state": "set", "reason": reason}
        if phase and action == "set":
            return about | {"state": "set", "reason": "locked and proved"}
        gone = about | {"state": "refused", "reason": "it is not set"}
        outcome = dict(state["outcomes"].get(route, gone))
        return outcome if action == "set" or outcome["state"] == "refused" else gone
