"""Follows one train through one route, and says how much of the route is behind it.

A dropped track circuit may be a train, a fault or a lost link. Only a train drops sections one
after another, each a while after the last, and then clears them in the same order.
"""

from dataclasses import dataclass

from vitalio.apps.station.locking import RouteLock
from vitalio.apps.station.sections import Sections


@dataclass
class Passage:
    entered: int = 0  # How many sections the head has entered in sequence.
    came_from: tuple[str, ...] = ()  # The berth sections that were occupied as it entered.
    left_berth: bool = False

    def follow(self, lock: RouteLock, berths: frozenset[str], track: Sections) -> None:
        sections = lock.route.sections
        self._catch_up(lock, berths, track)
        # A section that clears with nothing ahead of it occupied was never the train's head.
        while self.entered > lock.released and track.is_free(sections[self.entered - 1]):
            if self.entered == len(sections) > 1 and sections[-1] in track.just_left:
                break  # Unless the train left from there, while the track in rear was waiting.
            self.entered -= 1
        if self.entered == 0:
            self.came_from, self.left_berth = (), False
        if self._head_advances(sections, track):
            if self.entered == 0 and any(map(track.has_train, berths)):
                self.came_from = tuple(sorted(track.held.keys() & berths))
            self.entered += 1
        if self.came_from and all(map(track.is_free, self.came_from)):
            self.left_berth = True

    def behind(self, lock: RouteLock, track: Sections, approach_is_over: bool) -> int:
        """Return how many sections, from the entry, the train has been proved to have left."""
        sections, count = lock.route.sections, lock.released
        # Two faulty track circuits can look like a train while the real one is still coming.
        if count == 0 and not (self.left_berth or approach_is_over):
            return 0
        while count + 1 < self.entered and track.is_free(sections[count]):
            count += 1
        # Once the train is wholly in the last section, its own occupation protects it.
        if count + 1 == self.entered == len(sections) and (count > 0 or self.left_berth):
            count += 1
        return count

    def _catch_up(self, lock: RouteLock, berths: frozenset[str], track: Sections) -> None:
        """Steps that were made out of sight are known once the train is found further on."""
        for rear, head in track.left_unseen.items():
            if head in lock.sections and (rear in berths or rear in lock.sections):
                self.entered = max(self.entered, lock.route.sections.index(head) + 1)
                if rear in berths and not self.came_from:
                    self.came_from = tuple(sorted({rear, *(track.held.keys() & berths)}))

    def _head_advances(self, sections: tuple[str, ...], track: Sections) -> bool:
        head = self.entered
        return (
            head < len(sections)
            and sections[head] in track.just_entered
            and (head == 0 or track.has_train(sections[head - 1]))
            and all(map(track.shows_nothing, sections[head + 1 :]))
        )
