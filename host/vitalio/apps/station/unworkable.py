"""Names the routes that the interlocking would refuse however the points lie."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice, product

from vitalio.apps.station.layout import Layout
from vitalio.apps.station.table import OPPOSITE, ControlTable, Lie, Route
from vitalio.apps.station.turnings import Train, Turnings

# In one section, beside those of its rows. That is every way for eight sets of points to lie.
MOST_LIES = 256


def unworkable_routes(table: ControlTable, layout: Layout) -> Iterator[str]:
    turnings = Turnings(table, layout)
    for route in table.routes:
        told = set[str]()
        for trains in ((), *((train,) for train in _trains(layout, route))):
            whom = f" for a train in {trains[0].section}" if trains else ""
            for reason in chain(
                _wrong_points(table, turnings, route, trains), _unshown(turnings, route, trains)
            ):
                if reason not in told:
                    told.add(reason)
                    yield f"has {route.name}, which is always refused{whom}: {reason}."


def _trains(layout: Layout, route: Route) -> Iterator[Train]:
    """On a circle, one may be in the route itself, and no row could give it that."""
    for path in dict.fromkeys(layout.run_ups[route.entry]):
        for at, name in enumerate(path):
            if name not in route.sections:
                yield Train(name, tuple(path[:at]))


def _wrong_points(
    table: ControlTable, turnings: Turnings, route: Route, trains: Sequence[Train]
) -> Iterator[str]:
    if reason := turnings.listed_wrongly(route, trains):
        # Where two tracks meet short of a signal, each may have a row of its own.
        twins = (r for r in table.routes if (r.entry, r.sections) == (route.entry, route.sections))
        if not trains or all(turnings.listed_wrongly(twin, trains) for twin in twins):
            yield f"{reason}. Correct their lie, or add a row that has them the other way"


def _unshown(turnings: Turnings, route: Route, trains: Sequence[Train]) -> Iterator[str]:
    judges = list(turnings.judges(route, trains))
    for section in dict.fromkeys(name for name, _ in judges):
        unlisted = [n for n in turnings.points_in(section) if n not in dict(route.all_points)]
        here, reasons = [judge for name, judge in judges if name == section], []
        for lies in _ways_to_lie(turnings, route, section, unlisted):
            verdicts = list(filter(None, (judge(lies.__contains__) for judge in here)))
            if not verdicts:
                break
            reasons += verdicts
        else:
            # The others only say how the points lie, and not what to add.
            yield from dict.fromkeys(r for r in reasons if r.startswith("no row shows")) or [
                f"other rows show no lie of points {', '.join(unlisted)} for its train in section "
                f"{section}. Add them to its points"
            ]


def _ways_to_lie(
    turnings: Turnings, route: Route, section: str, names: Sequence[str]
) -> Iterator[set[Lie]]:
    every = product(*([(name, lie) for lie in OPPOSITE] for name in names))
    normal: list[Lie] = [(name, "normal") for name in names]
    shown = turnings.lies_in(section) if 2 ** len(names) > MOST_LIES else ()
    for lies in chain(shown, islice(every, MOST_LIES)):
        yield set(dict((*normal, *lies, *route.all_points)).items())
