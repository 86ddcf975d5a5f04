"""Trains and point machines for a station. Drivers obey signals and flags, and nothing else."""

from vitalio.apps.station.settings import Station, station_of
from vitalio.broker import Broker
from vitalio.errors import InputError
from vitalio.site.site import Site, known
from vitalio_tools.railways.bench_coupling import STEP_MS, THROW_MS, Lineside, Rack, Running
from vitalio_tools.railways.physical_truth import Ground, RoutePlan
from vitalio_tools.railways.station_kit.fittings import Fittings
from vitalio_tools.railways.station_kit.yard import Yard
from vitalio_tools.system.printing import Report
from vitalio_tools.virtual.bench.bench import Bench

MAX_BUTTONS = 12
_BRAKING_MS = 500
_USAGE = (
    "use `train SIGNAL`, `lift [SECTION]`, `uncouple SECTION`, `flag SIGNAL`, `fail NAME`, "
    "`repair NAME` or `press BUTTON`."
)


class StationTraffic:
    def __init__(self, station: Station, rack: Rack, report: Report) -> None:
        self._station, self._report = station, report
        self._lineside, self._fittings = Lineside(station.relays, rack), Fittings(station, rack)
        settings = station.settings
        # Any quicker, and the interlocking would rightly doubt that it is a train.
        section_ms = settings.sequence_ms * 4 // 3
        plans = {
            r.name: RoutePlan(r.entry, r.exit, r.sections, dict(r.points))
            for r in station.table.routes
        }
        self.yard = yard = Yard(plans, THROW_MS, section_ms, _BRAKING_MS)
        yard.berths |= {name: min(each) for name, each in station.layout.berths.items() if each}
        self.ground = Ground(0, {}, yard.machines.lies(), set())
        self.commands = _offered(station)
        self._may_fail = (*station.layout.sections, *settings.lamps, *settings.crossings)
        self._failed: set[str] = set()
        self._flags: dict[str, str] = {}  # A train, and the signal that it may pass at danger.

    def step(self) -> None:
        yard, before, waiting = self.yard, self.ground, self.yard.waiting()
        self._flags = {train: signal for train, signal in self._flags.items() if train in waiting}
        lit = self._lineside.lit().union(self._flags.values())
        for signal in lit:
            yard.indications.pop(signal, None)
        for route in self._station.table.routes if lit else ():
            # A train goes where the points lie, whatever was asked for.
            if route.entry in lit and all(before.lies[p] == lie for p, lie in route.points):
                yard.indications[route.entry] = route.name
        for train in waiting.keys() & before.trains.keys():
            for signal in lit:
                if (yard.berths.get(signal),) == before.trains[train].on:
                    yard.turn_to(train, signal)
        self.ground = yard.step(STEP_MS, lit, self._lineside.motors())
        occupied = {name for view in self.ground.trains.values() for name in view.on}
        clear = set(self._station.layout.sections) - self._failed - occupied
        self._lineside.feed(clear, yard.machines.detected())
        self._fittings.step(yard.now_ms, self._failed, occupied)
        for name, view in self.ground.trains.items():
            if name not in before.trains or before.trains[name].on != view.on:
                self._tell("vehicle", name, "on", " ".join(view.on) or "no track circuit")
        for name, train in yard.take_couplings():
            self._tell("vehicle", name, "coupled", f"to {train}")

    def obey(self, words: list[str]) -> bool:
        signals, sections = self._station.table.signals, self._station.layout.sections
        match words:
            case ["train", signal]:
                self._add_train(known("signal", signal, signals))
            case ["lift"]:
                self._lift(self.yard.standing())
            case ["lift", section]:
                self._lift(self.yard.standing(known("section", section, sections)))
            case ["uncouple", section]:
                self._uncouple(known("section", section, sections))
            case ["flag", signal]:
                self._flag(known("signal", signal, signals))
            case ["fail", name]:
                self._failed.add(name := known("section, lamp or crossing", name, self._may_fail))
                self._tell("equipment", name, "failed", "until `repair` or `mend`")
            case ["repair", name]:
                self._repair({known("section, lamp or crossing", name, self._may_fail)})
            case ["mend"]:
                self._repair(self._failed)
                return False  # The bench has faults of its own to mend.
            case ["press", button]:
                buttons = self._station.settings.buttons
                self._fittings.press(known("button", button, buttons), self.yard.now_ms)
            case ["train" | "lift" | "uncouple" | "flag" | "fail" | "repair" | "press", *_]:
                raise InputError(_USAGE)
            case _:
                return False
        return True

    def _add_train(self, signal: str) -> None:
        berth = self.yard.berths.get(signal)
        is_taken = any(berth in (*view.on, *view.ahead) for view in self.ground.trains.values())
        if is_taken or signal in self.yard.waiting().values():
            raise InputError(f"a train is at {signal} already, or on its way there.")
        self.yard.add_train(signal)

    def _lift(self, vehicles: list[str]) -> None:
        for name in vehicles:
            self.yard.remove_train(name)
            self._report({"kind": "vehicle", "name": name, "state": "lifted"})

    def _uncouple(self, section: str) -> None:
        standing = self.yard.standing(section)
        if len(standing) != 1 or standing[0] not in self.yard.waiting():
            raise InputError(f"{section} must have one train, standing with its engine.")
        self._tell("vehicle", self.yard.uncouple(standing[0]), "uncoupled", f"in {section}")

    def _flag(self, signal: str) -> None:
        berth = self.yard.berths.get(signal)
        there = self.yard.standing(berth) if berth else ()
        trains = (name for name, at in self.yard.waiting().items() if at == signal or name in there)
        if (train := next(trains, None)) is None:
            raise InputError(f"no train stands at {signal}.")
        self._flags[train] = signal

    def _repair(self, names: set[str]) -> None:
        for name in sorted(names & self._failed):
            self._failed.remove(name)
            self._tell("equipment", name, "repaired", "it works again")

    def _tell(self, kind: str, name: str, state: str, reason: str) -> None:
        self._report({"kind": kind, "name": name, "state": state, "reason": reason})


def _offered(station: Station) -> list[str]:
    """The panel's buttons. Without shunting, there are only those for trains and fittings."""
    table, settings, layout = station.table, station.settings, station.layout
    shunted = [route for route in table.routes if route.is_permissive]
    over_points = sorted(frozenset().union(*layout.points_sections.values())) if shunted else []
    orders = {
        "train": table.signals,
        "uncouple": [route.sections[-1] for route in shunted],
        "flag": table.signals if shunted else (),
        "fail": [*over_points, *settings.lamps, *settings.crossings],
        "press": settings.buttons,
        "lift": sorted(layout.open_ends) if shunted else (),
    }
    lines = ([f"{word} {name}" for name in dict.fromkeys(names)] for word, names in orders.items())
    return [*(line for each in lines for line in each[:MAX_BUTTONS]), "lift"]


def start(site: Site, bench: Bench, broker: Broker, report: Report) -> Running:
    return Running(StationTraffic(station_of(site), bench, report))
