"""Hands each person's act or declaration to the rule that it concerns."""

from vitalio.apps.station.conditions import Conditions
from vitalio.apps.station.locks import Locks
from vitalio.apps.station.requests import THINGS, Act, Declaration
from vitalio.apps.station.setting import Setting
from vitalio.apps.station.table import OPPOSITE


class Acts:
    """Each method returns the reason for a refusal, or None."""

    def __init__(self, locks: Locks, conditions: Conditions, setting: Setting) -> None:
        self._locks, self._conditions, self._setting = locks, conditions, setting
        self._known = {
            "station": ("",),
            "signal": locks.table.signals,
            "points": locks.table.points,
            "section": locks.layout.sections,
            "route": locks.table.by_name,
        }

    def declare(self, word: Declaration) -> str | None:
        name, locks = word.section, self._locks
        if name not in locks.layout.sections:
            return "there is no such section"
        if not word.user.strip():
            return "a declaration needs a person's name"
        if word.action == "empty":
            return self._declare_empty(word)
        if signal := locks.may_admit_to(name):
            return f"a train may yet run past signal {signal} into it"
        return locks.track.declare_standing(name, word.user)

    def do(self, act: Act, hindrance: str | None) -> str | None:
        """`hindrance` says why a restart would forget it."""
        if act.action == "stop":
            return self._stop(act)
        if act.what not in THINGS[act.action] or act.name not in self._known[act.what]:
            return f"there is no such {act.what}"
        if not act.user.strip():
            return "that needs a person's name"
        if hindrance and act.action in ("hand", "move", "hold", "block"):
            return hindrance
        if act.action == "hand":
            return self._hand(act)
        blocks, releases = self._conditions.blocks, self._conditions.releases
        if act.action == "confirm":
            return releases.confirm(act, self._setting.cancel)
        return {
            "resume": self._resume,
            "move": self._move,
            "hold": self._move,
            "free": blocks.free,
            "block": self._block,
            "unblock": blocks.unblock,
            "release": releases.ask,
            "withdraw": releases.withdraw,
        }[act.action](act)

    def _declare_empty(self, word: Declaration) -> str | None:
        locks = self._locks
        if refusal := locks.track.declare_empty(word.section, word.user, locks.proofs, locks.ways):
            return refusal
        # Its train may be on failed track, and the next request may rely on a word for that.
        self._conditions.failed.watch()
        self._conditions.releases.watch()
        return None

    def _hand(self, act: Act) -> str | None:
        movement = self._locks.movements.get(act.name)
        # Each who is accepted will be told to give a hand signal, and the route is for one train.
        if movement and movement.is_pending and movement.hand_signaller:
            return f"{movement.hand_signaller} has already asked for that"
        return self._setting.set(self._locks.table.by_name[act.name], act.user)

    def _stop(self, act: Act) -> str | None:
        self._conditions.blocks.stop(act.user)
        self._conditions.throws.lapse()
        self._setting.withdraw(lambda route: "all signals were put to danger")
        return None

    def _resume(self, act: Act) -> str | None:
        return self._conditions.buttons.unreleased_stop() or self._conditions.blocks.resume(act)

    def _block(self, act: Act) -> str | None:
        blocks = self._conditions.blocks
        if refusal := blocks.block(act):
            return refusal
        self._setting.withdraw(blocks.obstacle)
        return None

    def _move(self, act: Act) -> str | None:
        conditions = self._conditions
        if act.position is None:
            return "that needs a position"
        if conditions.blocks.state(f"hold {act.name}") == OPPOSITE[act.position]:
            return f"they are held {OPPOSITE[act.position]}"
        # A hold has one name on it, and that person may lift it.
        if act.action == "hold" and (held := conditions.blocks.held(act.name)):
            return held
        refusal = conditions.throws.begin((act.name, act.position), act.user, conditions.immovable)
        if refusal is None and act.action == "hold":
            conditions.blocks.hold(act.name, act.position, act.user)
        return refusal
