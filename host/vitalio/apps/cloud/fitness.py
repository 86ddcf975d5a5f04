"""Whether a field terminal may obey an answer: is it of logic for this site's relays?

A unit checks a version against its own copy of the site file. Only the terminal's is in force.
"""

import hashlib
from collections.abc import Collection

from vitalio.apps.cloud.messages import Answer, Result
from vitalio.apps.station.relays import Relays

OLD_UNIT = "its logic is of an earlier release, which does not follow trains. Upgrade it"
_REMEDY = (
    "Upload the station's folder and switch to it, or put that version's site file and table "
    "there and restart `vitalio run`"
)


def uses_of(relays: Relays) -> dict[str, str]:
    """What each relay stands for, in words, under a key that is short enough for a frame."""
    uses = [
        *((relay, f"section {name}") for name, relay in relays.tracks.items()),
        *((relay, f"signal {name}") for name, relay in relays.signals.items()),
        *((relay, f"detecting {p} {lie}") for (p, lie), relay in relays.detection.items()),
        *((relay, f"driving {p} {lie}") for (p, lie), relay in relays.motors.items()),
        *((relay, f"input {name}") for name, relay in relays.contacts.items()),
        *((relay, f"output {name}") for name, relay in relays.coils.items()),
    ]
    texts = sorted(f"the relay {relay} for {use}" for relay, use in uses)
    return {hashlib.sha256(text.encode()).hexdigest()[:10]: text for text in texts}


class Fitness:
    """`relays` are those of the station's folder, as it was read at the start."""

    def __init__(self, outputs: Collection[str], relays: Relays | None) -> None:
        self._outputs = frozenset(outputs)
        self._needed = uses_of(relays) if relays else {}
        self.shared = tuple(sorted(relays.shared)) if relays else ()
        self._uses_by_digest: dict[str, frozenset[str]] = {}
        # The number of the last live version that had all the folder's relays.
        self._last_whole: int | None = None
        # Why the live version is not obeyed, if it is for its relays.
        self.misfit = ""

    def refusal(self, answer: Answer) -> str:
        """Call it for every answer. It is empty if nothing speaks against obeying that."""
        if not answer.replays:
            return OLD_UNIT
        for result in (answer.live, answer.trial):
            if result and result.uses:
                self._uses_by_digest[result.digest] = frozenset(result.uses)
        if not answer.live:
            return ""
        self.misfit = self._misfit(answer.live)
        if strange := sorted(set(answer.live.outputs) - self._outputs):
            return f"its logic demands {strange[0]}, which is no output of this station"
        return self.misfit

    def _misfit(self, live: Result) -> str:
        uses = self._uses_by_digest.get(live.digest, frozenset())
        lacking = next((text for key, text in self._needed.items() if key not in uses), None)
        if not lacking:
            self._last_whole = live.version
            return ""
        # The table has been cut down since the folder was read, and no relay has a new use.
        is_later = self._last_whole is not None and live.version > self._last_whole
        if is_later and uses and uses <= self._needed.keys():
            return ""
        return f"this station has {lacking}, and version {live.version} does not. {_REMEDY}"
