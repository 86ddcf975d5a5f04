"""Where a train is looked for when no track circuit shows it, and where one is said to stand."""

from collections.abc import Callable, Iterable

from vitalio.apps.station.occupancy import Occupancy
from vitalio.apps.station.section_states import OCCUPIED, VANISHED, Held
from vitalio.apps.station.trails import Trails
from vitalio.apps.station.ways import Ways

Report = Callable[[str, str, str, str], None]


class Searches(Occupancy):
    def __init__(self, now_ms: int, held: dict[str, Held], report: Report) -> None:
        super().__init__(now_ms, held)
        self._report = report
        self.just_emptied: dict[str, Held] = {}  # By a person's word, and what each had held.

    def declare_standing(self, name: str, user: str) -> str | None:
        if self.state(name) is not OCCUPIED:
            return "it is not steadily occupied"
        self.held[name].is_standing = True
        self._tell(name, "standing", f"declared standing by {user}")
        return None

    def expect_movement(self, sections: Iterable[str]) -> None:
        """End `standing`: the signal ahead has cleared, or something changed there or next door."""
        for name in self.held.keys() & sections:
            self.held[name].is_standing = False

    def expect_coupling(self, sections: Iterable[str]) -> None:
        """A second train is sent in, and its tail will not be seen to arrive."""
        for name in self.held.keys() & sections:
            self.held[name].has_tail, self.held[name].is_shared = False, True

    def suspect(self, name: str, reason: str) -> None:
        """Count a section as having a train, until one shows there or a person has looked."""
        if not self.has_train(name):
            self.held[name] = Held(VANISHED, self.now_ms, along=())
            self._tell(name, "vanished", reason)

    def search_on(self, name: str, ways: Ways) -> None:
        """A person has seen that no train is here, where one may have been."""
        self.just_emptied[name] = self.held[name]
        self._search_on(name, self.held[name], ways)
        # Whatever it reads, it holds neither the head nor the tail of a train next door.
        self._admit_follower(name, ways)
        self.held[name].forget_train()
        for held in self.held.values():
            held.unseen_rears = tuple(each for each in held.unseen_rears if each != name)
        self.expect_movement([way.sections[0] for way in ways.ahead(name)])

    def suspect_head(self, name: str) -> None:
        self.suspect(name, "a train's head may have entered it, and not have drawn back")

    def trains(self, ways: Ways) -> set[str]:
        """Where a train is, and where it is to be looked for should a second one hide its loss."""
        trains = {n for n in self.held if self.has_train(n) or self.held[n].has_shown_again}
        # A start would take what shows in these for the head of a train in rear.
        hiding = (n for n, held in self.held.items() if held.may_hide_train and n not in trains)
        rears = ((name, way.sections) for name in hiding for way in ways.behind(name))
        trains |= {name for name, rear in rears if any(map(self.has_train, rear))}
        masked = (n for n in trains if self.state(n) is VANISHED and ways.is_open_to_followers(n))
        return trains | {way.sections[0] for name in masked for way in ways.ahead(name)}

    def _search_on(self, name: str, was: Held, ways: Ways) -> None:
        """A train that is not where it vanished may have rolled on, but not from guess to guess."""
        along, searched = was.along, tuple(sorted({*was.searched, name}))
        for way in (*ways.ahead(name), *ways.running_on(name)):
            ahead = way.sections[0]
            if way.basis == "guess" and along is not None and way.route not in along:
                continue
            if ahead in searched and not way.is_locked:
                continue
            is_new = not self.has_train(ahead)
            if not is_new:
                self._admit_follower(ahead, ways)
            self.suspect(ahead, f"the train of {name} may have rolled on")
            held = self.held[ahead]
            held.may_be_gone = False
            # A second search that reaches it may be for another train, which runs the other way.
            held.searched = tuple(n for n in searched if is_new or n in held.searched)
            if way.route and held.along is not None:
                held.along = tuple(sorted({*held.along, way.route}))

    def _admit_follower(self, name: str, ways: Ways) -> None:
        """It may hold a second train, for which nothing ahead accounts."""
        Trails(self, ways).let_go(name)
        self._cut_trail(name)

    def _cut_trail(self, rear: str) -> None:
        self.held[rear].has_tail = False
        for held in self.held.values():
            if held.came_from == rear:
                held.came_from = None

    def _tell(self, name: str, state: str, reason: str) -> None:
        self._report("section", name, state, reason)
