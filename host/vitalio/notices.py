"""Standing notices: troubles that drop no relay, and would otherwise pass in silence."""

import heapq
import threading
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

# The gravest first. Scripts match on the codes, which never change.
TEXTS = {
    "latches-unsaved": (
        "latches cannot be saved ({detail}). Mend the disk before this machine is switched off"
    ),
    "two-verifiers": (
        "a second verifier runs this site on the same broker. The one on {detail} stands by. "
        "Stop one of them"
    ),
    "slow-board": (
        "it cannot keep pace, so a welded or stuck relay may never latch. Flash it again, give "
        "its pair fewer loops, or look for a contact that keeps buzzing"
    ),
    "coupled": (
        "words pass its open contact, so a faulty board could claim that it is made. Remove the "
        "capacitor or suppressor across it, shorten its cable, or look for a lost pull-up"
    ),
    "no-direct": (
        "it cannot listen for the direct path ({detail}), so the site runs on MQTT alone. Correct "
        "`listen` or `port` under [direct], or stop what has that port"
    ),
    "dead-path": (
        "its {detail} path is dead, so it runs on the other alone. For mqtt, check the broker. "
        "For direct, check the firewall, and that a board was flashed with the site's address"
    ),
    "overloaded": (
        "the verifier has little time to spare, and more load will cause false drops. Free its "
        "processor and its broker, lengthen the cycle, or share the pairs among more verifiers"
    ),
    "file-changed": (
        "it has changed since {detail} read it, and the old contents are still in force. Restart "
        "{detail}, or put the file back"
    ),
    "other-logic": (
        "the logic in force, {detail}, is not the table and settings that this station read at "
        "its start. Upload those and switch to them, or copy the live ones here and restart"
    ),
    "too-large": (
        "its state is too large to send, so its view in the panel, or `vitalio route list`, shows "
        "nothing. Use the command line to stop it, cancel routes or lift blocks"
    ),
    "old-firmware": (
        "its firmware lacks the new protection: the steady-level check, which drops at once and "
        "sees through a capacitor across a contact. Flash it again"
    ),
}
UNKNOWN_TEXT = "a notice that this vitalio does not know"


@dataclass(frozen=True, order=True)
class Notice:
    code: str
    # The verifier, board or file that it is about.
    name: str
    detail: str = ""
    # How many more with this code were left out, to keep a list short.
    more: int = 0

    @property
    def reason(self) -> str:
        text = TEXTS.get(self.code, UNKNOWN_TEXT).format(detail=self.detail)
        return f"{text}. The same goes for {self.more} more" if self.more else text

    def as_json(self, state: str = "standing") -> dict[str, Any]:
        reason = self.reason if state == "standing" else f"{self.code} stands no more"
        return {"kind": "notice", "state": state, "reason": reason, **vars(self)}


def shortlist(notices: Collection[Notice], per_code: int) -> list[Notice]:
    """The gravest first. The last of each code counts those that were left out."""
    listed: list[Notice] = []
    for code in TEXTS:
        alike = [each for each in notices if each.code == code]
        if first := heapq.nsmallest(per_code, alike, key=attrgetter("name", "detail")):
            more = sum(1 + each.more for each in alike) - len(first)
            listed += [replace(each, more=more if each is first[-1] else 0) for each in first]
    return listed


class Noticeboard:
    """What stands now. Any thread may post, and `standing` is read without waiting."""

    def __init__(self) -> None:
        self._posting = threading.Lock()
        self.standing: frozenset[Notice] = frozenset()

    def post(
        self, code: str, notices: Iterable[Notice], report: Callable[[dict[str, Any]], None]
    ) -> None:
        """Replace those with this code, and report each that comes or goes."""
        with self._posting:
            before = self.standing
            after = frozenset(notices).union(each for each in before if each.code != code)
            self.standing = after
        for notice in sorted(before - after):
            report(notice.as_json("cleared"))
        for notice in sorted(after - before):
            report(notice.as_json())


# This process's own. Each of its clients passes them on to the verifiers, where all can see them.
OF_THIS_PROGRAM = Noticeboard()
