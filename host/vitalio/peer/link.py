"""One end of a peer link. It has no I/O and no clock: bytes and the time go in, bytes come out."""

import hashlib
import json
import operator
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from vitalio.crypto import Signer
from vitalio.peer.commands import MAX_COMMAND_BYTES, Command, Exchange, Request, frozen_json
from vitalio_link.frame import HELLO, OPEN, Frame, Rejected
from vitalio_link.handshake import Caller, Listener
from vitalio_link.session import DIGEST_BYTES, TOKENS_PER_TIMEOUT, End, Session

MAX_STATE_BYTES = 48_000
# Where a frame's header has its session.
_SESSION = slice(10, 26)


@dataclass(frozen=True)
class Terms:
    """What both ends must agree on. `agreed` is for anything else that they must share."""

    site: bytes
    purpose: str
    caller: str
    listener: str
    cycle_ms: int = 200
    timeout_ms: int = 1000
    agreed: str = ""

    def end(self, key: bytes, is_caller: bool, random: Callable[[int], bytes]) -> End:
        # Each end of each link has an id and a key of its own, so no frame fits anywhere else.
        link = [self.site.hex(), self.purpose, self.caller, self.listener]
        mine, theirs = (_hash(*link, role) for role in (is_caller, not is_caller))
        return End(
            mine[:4],
            theirs[:4],
            _hash(self.cycle_ms, self.timeout_ms, self.agreed)[:DIGEST_BYTES],
            self.timeout_ms,
            sign=Signer(key).derive(b"vitalio/1/peer/" + mine).tag,
            expect=Signer(key).derive(b"vitalio/1/peer/" + theirs).tag,
            random=random,
            elapsed=operator.sub,
        )


class PeerLink:
    """Both ends use the caller's key. Once there is a session, they are alike."""

    def __init__(
        self,
        terms: Terms,
        key: bytes,
        *,
        is_caller: bool,
        random: Callable[[int], bytes],
        shared: Listener | None = None,
    ) -> None:
        """`shared` is for `listening_ends`."""
        self.terms = terms
        end = terms.end(key, is_caller, random)
        self.id = end.me
        self._party = Caller(end, terms.cycle_ms) if is_caller else shared or Listener(end, 1)
        self._session: Session | None = None
        self._exchange = Exchange(terms.timeout_ms)
        self._mine: Any = None
        self._mine_until = 0
        self._theirs: Any = None
        self._said: object = None
        self._said_at = 0
        # When what `read` returns runs out, unless more is heard.
        self.valid_until = 0
        # It grows whenever the peer's state goes out of sight, however briefly.
        self.interruptions = 0
        # How many of the peer's frames were missed just before the last one accepted.
        self.skipped = 0
        self.rejections: Counter[str] = Counter()

    def publish(self, state: Any, now: int, for_ms: int | None = None) -> None:
        """Vouch for `state` for this long (at most, and by default, one timeout)."""
        limit_ms = self.terms.timeout_ms
        self._mine = frozen_json(state, "the state", MAX_STATE_BYTES)
        self._mine_until = now + (limit_ms if for_ms is None else min(for_ms, limit_ms))

    def read(self, now: int) -> Any:
        """The peer's state, or None unless it is proved fresh."""
        self._expire(now)
        return self._theirs

    def is_connected(self, now: int) -> bool:
        self._expire(now)
        return self._session is not None

    def has_session_of(self, data: bytes) -> bool:
        return self._session is not None and self._session.id == data[_SESSION]

    def ask(self, body: Any, now: int) -> Request:
        """Send a command. The peer gets it at most once, and within one timeout or never."""
        body = frozen_json(body, "the command", MAX_COMMAND_BYTES)
        request = Request(body, now + self.terms.timeout_ms, is_over=not self.is_connected(now))
        if not request.is_over:
            self._exchange.ask(request)
        return request

    def take_commands(self, now: int) -> list[Command]:
        self._expire(now)
        return self._exchange.take(now)

    def receive(self, data: bytes, now: int) -> bytes | None:
        """Take a frame, and return the reply to send at once, if it needs one."""
        self._expire(now)
        try:
            frame = Frame(data)
            if isinstance(self._party, Caller):
                if self._party.receive(frame, now) is None:
                    if self._party.outdated:
                        raise Rejected("outdated")
                    return None
                session = self._party.session
            elif frame.kind == HELLO:
                return self._party.offer(frame, now)
            else:
                session = self._party.receive(frame, now)
            if session is not self._session:
                self._change_session(session)
            if session and frame.kind != OPEN:
                self._take(frame.payload, session)
        except Rejected as rejection:
            self.rejections[rejection.cause] += 1
        return None

    def speak(self, now: int) -> bytes | None:
        """Return the frame that is due: each cycle, and sooner when there is news."""
        self._expire(now)
        if not self._session:
            return self._party.call(now) if isinstance(self._party, Caller) else None
        if now < self.wake_at(now):
            return None
        self._said, self._said_at = self._news(now), now
        message = {"state": self._vouched(now), "for_ms": self._mine_until - now}
        payload = json.dumps(message | self._exchange.write(now), separators=(",", ":"))
        return self._session.seal(payload.encode(), now)

    def wake_at(self, now: int) -> int:
        """When `speak` should next be called, if nothing arrives or is published before."""
        if not self._session:
            return now + self.terms.cycle_ms
        if self._said is None:
            return now
        if self._said != self._news(now):
            return self._said_at + self.terms.timeout_ms // TOKENS_PER_TIMEOUT
        return self._said_at + self.terms.cycle_ms

    @property
    def owes_answer(self) -> bool:
        return self._exchange.owes_answer

    def _vouched(self, now: int) -> Any:
        return self._mine if now < self._mine_until else None

    def _news(self, now: int) -> object:
        return self._vouched(now), self._exchange.news

    def _take(self, payload: bytes, session: Session) -> None:
        self.skipped = session.skipped
        try:
            message = json.loads(payload)
            # The challenge is older than the frame, so this errs towards stale.
            until = session.answered_at + min(int(message["for_ms"]), self.terms.timeout_ms)
            state = message["state"]
            self._exchange.read(message, session.answered_at)
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
            # The frame has renewed the session. It must not renew the last state.
            self._lose_sight()
            raise Rejected("payload") from None
        if state is None:
            self._lose_sight()
        self._theirs, self.valid_until = state, until

    def _expire(self, now: int) -> None:
        self._party.expire(now)
        self._exchange.expire(now)
        if self._session and not self._session.is_fresh(now):
            self._change_session(None)
        if now >= self.valid_until:
            self._lose_sight()

    def _change_session(self, session: Session | None) -> None:
        self._lose_sight()
        self._exchange.end()
        self._session, self._exchange, self._said = session, Exchange(self.terms.timeout_ms), None

    def _lose_sight(self) -> None:
        self.interruptions += self._theirs is not None
        self._theirs = None


def listening_ends(
    terms: Terms, key: bytes, count: int, random: Callable[[int], bytes]
) -> list[PeerLink]:
    """For so many programs at once under one caller's name. Give each frame to `end_for` it."""
    shared = Listener(terms.end(key, False, random), max_sessions=count)
    return [
        PeerLink(terms, key, is_caller=False, random=random, shared=shared) for _ in range(count)
    ]


def end_for(data: bytes, ends: Sequence[PeerLink], now: int) -> PeerLink:
    """A session stays with one end, since another would hand its commands over again."""
    idle = [end for end in ends if not end.is_connected(now)]
    return next((end for end in ends if end.has_session_of(data)), (idle or ends)[0])


def _hash(*parts: object) -> bytes:
    return hashlib.sha256(json.dumps(parts).encode()).digest()
