"""Vehicles that lose their shunt, brake late, slide, stall, set back, divide and couple."""

import random
from collections import Counter
from collections.abc import Mapping, Set

from vitalio_tools.railways.station_kit.ground import StationPlan, VehicleView
from vitalio_tools.railways.station_kit.vehicles import (
    EXPRESS_STOP_MS,
    LEAST_SHUNT_MS,
    LEAST_TRAIN,
    LONGEST_MOVING_LOSS_MS,
    LONGEST_STOP_MS,
    SIGHTING_MS,
    STANDS_AT,
    STEP_MS,
    Vehicle,
)


class Traffic:
    def __init__(self, plan: StationPlan, choose: random.Random, counts: Counter[str]) -> None:
        self._plan, self._random, self._counts = plan, choose, counts
        self.vehicles: dict[str, Vehicle] = {}
        self.views: dict[str, VehicleView] = {}
        self.arrivals: list[str] = []  # Each route that a vehicle has run to its end.
        self.is_hostile = True
        self.has_whims = True  # Without them, no vehicle tires of waiting.
        self.greens: Set[str] = frozenset()  # The signals that show one.
        self.lifted_share = 0.3  # Of those that tire of waiting at a signal within the station.
        self._now_ms = 0

    def add(self, signal: str, is_berthed: bool = False) -> Vehicle:
        track, choose = self._plan.approaches[signal][-1 if is_berthed else 0 :], self._random
        self._counts["vehicles"] += 1
        is_light = choose.random() < 0.5
        length = choose.uniform(0.05, 0.2) if is_light else choose.uniform(LEAST_TRAIN, 0.9)
        section_ms = choose.randrange(1_200 if is_light else 3_000, 5_000)
        vehicle = Vehicle(track, signal, STANDS_AT, length, section_ms)
        vehicle.lost_until_ms, vehicle.halted_until_ms = self._now_ms, self._now_ms + SIGHTING_MS
        self._choose_brakes(vehicle)
        self.vehicles[f"vehicle{self._counts['vehicles']}"] = vehicle
        return vehicle

    def waiting(self) -> list[str]:
        """The signals at which vehicles stand or could still stop."""
        signals = (each.signal for each in self.vehicles.values() if not each.route)
        return [name for signal in signals if signal for name in self._plan.posts[signal]]

    def stands(self, name: str) -> bool:
        vehicle = self.vehicles[name]
        is_waiting = not vehicle.route and vehicle.is_at_end
        return is_waiting or vehicle.is_stranded or self._now_ms < vehicle.halted_until_ms

    def halt(self, name: str, for_ms: int) -> None:
        self.vehicles[name].halt(self._now_ms + for_ms)

    def strand(self, name: str) -> None:
        """Its driver gives up the route. Past its signal, it stays until it is taken away."""
        vehicle = self.vehicles[name]
        vehicle.route = vehicle.back_to = None
        if vehicle.head < vehicle.first:
            vehicle.track, vehicle.head = vehicle.track[:1], STANDS_AT
            self._choose_brakes(vehicle)
        else:
            vehicle.is_stranded, vehicle.signal, vehicle.booked = True, None, None
            vehicle.halted_until_ms = self._now_ms + self._random.randrange(10_000, 30_000)
        self._counts["routes given up"] += 1

    def taken(self) -> set[str]:
        taken = {name for view in self.views.values() for name in (*view.on, *view.ahead)}
        taken.update(*(self._plan.routes[name].sections for name in self.onward()))
        return taken.union(*(each.track[int(each.head) :] for each in self.vehicles.values()))

    def onward(self) -> list[str]:
        """The routes that expresses will enter, whatever their signals do."""
        return [each.onward for each in self.vehicles.values() if each.onward]

    def booked(self) -> list[str]:
        return [each.booked for each in self.vehicles.values() if each.booked]

    def step(
        self, now_ms: int, proceed: Mapping[str, str], unsafe: Set[str], unfit: Set[str]
    ) -> None:
        """`proceed` gives the route of each signal that drivers have sighted.

        A vehicle slides into the `unsafe` sections only as its overlap, and never into the `unfit`.
        """
        self._now_ms = now_ms
        for name, vehicle in list(self.vehicles.items()):
            if now_ms < vehicle.halted_until_ms or name not in self.vehicles:
                continue
            if vehicle.has_green and not vehicle.onward:
                self._look_ahead(vehicle, proceed)
            if vehicle.is_stranded or vehicle.is_unpowered:
                self._take_away(name, vehicle)
            elif vehicle.overrun:
                vehicle.overrun, vehicle.lost_until_ms = None, now_ms
            elif vehicle.back_to is not None:
                self._set_back(vehicle, vehicle.back_to)
            elif vehicle.route and vehicle.run_up_ms > 0:
                vehicle.run_up_ms -= STEP_MS
            elif not vehicle.is_at_end:
                self._run(vehicle, unsafe, unfit)
            elif route := self._offered(vehicle, proceed):
                self._approach(vehicle, route)
            elif vehicle.booked:
                continue
            elif self._plan.at_sight and self._may_divide(vehicle) and self._about_every(8):
                self._divide(vehicle)
            elif vehicle.signal is None or self._about_every(20):
                self._turn_or_go(name, vehicle)
        self.views = {name: vehicle.view(now_ms) for name, vehicle in self.vehicles.items()}
        for engine in self.vehicles.values():
            # Coaches that lose their shunt as their engine leaves are just what a short train is.
            if engine.coaches and self._is_beside_coaches(engine, 2):
                self.vehicles[engine.coaches].shunts_until_ms = now_ms + LEAST_SHUNT_MS

    def lose_shunt(self, may_be_long: bool) -> None:
        vehicle, now_ms = self._random.choice(list(self.vehicles.values())), self._now_ms
        if now_ms < vehicle.lost_until_ms + LEAST_SHUNT_MS or vehicle.overrun:
            return
        if now_ms < vehicle.shunts_until_ms:
            return
        stands = now_ms < vehicle.halted_until_ms or (not vehicle.route and vehicle.is_at_end)
        may_be_long &= not self._is_beside_coaches(vehicle, 1)
        is_inside = self._plan.open_ends.isdisjoint(vehicle.view(now_ms).on)
        is_inside &= vehicle.track[0] not in self._plan.untracked
        # To the station that sent it, a single line is an open end.
        is_inside &= not (vehicle.has_turned and vehicle.track[0] in self._plan.line)
        # Axles that never shunt beyond a signal, while others do short of it, leave no trace.
        vehicle.is_head_lost = self._random.random() < 0.2
        on = vehicle.view(now_ms).on
        has_shown = len(on) > 1 and vehicle.head % 1 > STEP_MS / vehicle.section_ms
        may_be_long &= has_shown or not vehicle.is_head_lost
        # A tail that is lost only once the head shows further on is just what a short train is.
        is_far_from_joint = len(on) == 1 and 1 - vehicle.head % 1 > STEP_MS / vehicle.section_ms
        is_whole = may_be_long and is_far_from_joint and not stands
        vehicle.is_rail_rusty, vehicle.lost_in = is_whole and self._random.random() < 0.5, on[0]
        may_be_long &= not vehicle.is_rail_rusty
        self._counts["rusty rails"] += vehicle.is_rail_rusty
        is_long = may_be_long and stands and is_inside and self._random.random() < 0.5
        loss_ms = self._random.randint(STEP_MS, 90_000 if is_long else LONGEST_MOVING_LOSS_MS)
        vehicle.lost_from_ms, vehicle.lost_until_ms = now_ms, now_ms + loss_ms
        vehicle.may_stay_lost = may_be_long and is_inside
        self._counts["long losses of shunt" if is_long else "losses of shunt"] += 1

    def shorten_new_losses(self) -> None:
        """A long loss that begins as a link fails would look just like a train that left."""
        for vehicle in self.vehicles.values():
            vehicle.may_stay_lost = False
            if self._now_ms - vehicle.lost_from_ms < LEAST_SHUNT_MS:
                self._shorten_loss(vehicle)

    def all_shunt(self) -> bool:
        ends_ms = (each.lost_until_ms for each in self.vehicles.values())
        return self._now_ms >= max(ends_ms, default=0) + LEAST_SHUNT_MS

    def _about_every(self, seconds: float) -> bool:
        return self.has_whims and self._random.random() < STEP_MS / 1000 / seconds

    def _shorten_loss(self, vehicle: Vehicle) -> None:
        vehicle.lost_until_ms = min(vehicle.lost_until_ms, self._now_ms + LONGEST_MOVING_LOSS_MS)

    def _choose_brakes(self, vehicle: Vehicle) -> None:
        late_ms, slide_ms = (self._random.choice((0, 0, 2_000, 3_500)) for _ in range(2))
        vehicle.stopping_ms = LONGEST_STOP_MS - 7_000 + late_ms + slide_ms
        vehicle.run_up_ms = self._random.randrange(LONGEST_STOP_MS + 2_000)

    def _offered(self, vehicle: Vehicle, proceed: Mapping[str, str]) -> str | None:
        signals = self._plan.posts[vehicle.signal] if vehicle.signal and proceed else ()
        return next((proceed[signal] for signal in signals if signal in proceed), None)

    def _approach(self, vehicle: Vehicle, route: str) -> None:
        vehicle.run_up_ms -= STEP_MS
        # From here on it passes the signal, whatever the signal does.
        if vehicle.run_up_ms <= vehicle.stopping_ms:
            self._take(vehicle, route)

    def _take(self, vehicle: Vehicle, route: str) -> None:
        plan = self._plan
        vehicle.track = (vehicle.track[-1], *plan.routes[route].sections)
        vehicle.route, vehicle.head, vehicle.first = route, STANDS_AT, 1
        vehicle.whole_at_ms = None
        vehicle.has_green = plan.has_expresses and plan.routes[route].entry in self.greens
        if self.is_hostile and plan.overlaps:
            vehicle.creeps = self._random.random() < 0.25
            vehicle.slides = self._has_room_beyond(vehicle) and self._random.random() < 0.5

    def _look_ahead(self, express: Vehicle, proceed: Mapping[str, str]) -> None:
        onward = proceed.get(self._plan.routes[express.route or ""].exit)
        if onward and onward not in self._plan.at_sight and express.left_ms() <= EXPRESS_STOP_MS:
            express.onward = onward

    def _has_room_beyond(self, vehicle: Vehicle) -> bool:
        """Whether all of it could overrun its route, and still have overlap ahead of it."""
        overlap = self._plan.overlaps.get(vehicle.route or "")
        return overlap is not None and len(overlap.sections) > 1 and vehicle.length < LEAST_TRAIN

    def _run(self, vehicle: Vehicle, unsafe: Set[str], unfit: Set[str]) -> None:
        self._shorten_loss(vehicle)
        end = len(vehicle.track) - 1 + STANDS_AT
        vehicle.head = min(end, vehicle.head + STEP_MS / vehicle.section_ms)
        if vehicle.whole_at_ms is None and vehicle.head - vehicle.length >= len(vehicle.track) - 1:
            vehicle.whole_at_ms = self._now_ms
        is_due = vehicle.head == end and vehicle.route
        if is_due and (vehicle.is_creeping(self._now_ms) or not self._couple(vehicle)):
            vehicle.head -= 0.01
        elif is_due and vehicle.onward:
            self._run_through(vehicle, vehicle.onward)
        elif vehicle.head == end:
            self._arrive(vehicle, unsafe, unfit)
        elif vehicle.route and vehicle.head >= vehicle.first and self.is_hostile:
            if vehicle.onward:
                return
            is_lost = self._now_ms < vehicle.lost_until_ms
            if self._about_every(4 if is_lost else 20):
                self._stall(vehicle, is_lost)
            elif self._about_every(60):
                # As far as it can go without entering a section that it has left.
                vehicle.back_to = int(vehicle.head - vehicle.length) + vehicle.length + 0.01
                vehicle.has_green = False
                self._counts["settings back"] += 1

    def _run_through(self, express: Vehicle, onward: str) -> None:
        self.arrivals.append(express.route or "")
        express.signal = self._plan.routes[onward].entry
        express.onward = express.booked = None
        self._counts["expresses"] += 1
        self._take(express, onward)

    def _stall(self, vehicle: Vehicle, is_lost: bool) -> None:
        vehicle.halt(self._now_ms + self._random.randrange(2_000, 60_000))
        self._counts["stalls"] += 1
        is_inside = self._plan.open_ends.isdisjoint(vehicle.view(self._now_ms).on)
        if is_lost and is_inside and vehicle.may_stay_lost:
            vehicle.lost_until_ms = vehicle.halted_until_ms
            self._counts["stalls unseen"] += 1

    def _set_back(self, vehicle: Vehicle, to: float) -> None:
        vehicle.head = min(vehicle.head, max(to, vehicle.head - STEP_MS / vehicle.section_ms))
        if vehicle.head <= to:
            vehicle.back_to = None
        if vehicle.head < vehicle.first:
            # Behind its signal again, it needs a new authority.
            vehicle.track, vehicle.route, vehicle.back_to = vehicle.track[:1], None, None
            self._choose_brakes(vehicle)

    def _arrive(self, vehicle: Vehicle, unsafe: Set[str], unfit: Set[str]) -> None:
        routes, section = self._plan.routes, vehicle.track[-1]
        # One that has stalled in the last section is no longer at speed.
        is_at_speed = self._now_ms - (vehicle.whole_at_ms or 0) < LONGEST_STOP_MS
        has_overlap = vehicle.route in self._plan.overlaps and is_at_speed
        has_room = has_overlap and self._has_room_beyond(vehicle)
        self._counts["late stops"] += vehicle.creeps
        leaving = (each.track[0] for each in self.vehicles.values() if each.route)
        if vehicle.route in self._plan.at_sight and section in leaving:
            # Its driver has watched that train leave, and knows whose the proceed is.
            vehicle.halt(self._now_ms + LONGEST_STOP_MS)
        if vehicle.route:
            self.arrivals.append(vehicle.route)
            vehicle.booked = None
            end = routes[vehicle.route].exit
            vehicle.signal = end if end in self._plan.approaches else None
        vehicle.track, vehicle.head, vehicle.route = (section,), STANDS_AT, None
        vehicle.has_turned = vehicle.has_green = vehicle.creeps = False
        self._choose_brakes(vehicle)
        beyond = next((r.sections[0] for r in routes.values() if r.entry == vehicle.signal), None)
        slides = vehicle.slides or (self.is_hostile and self._random.random() < 0.15)
        vehicle.slides = False
        barred = unfit if has_overlap else unsafe
        if slides and beyond and self.all_shunt() and beyond not in (*barred, *self.taken()):
            vehicle.overrun, vehicle.halted_until_ms = beyond, self._now_ms + 10_000
            self._counts["slides into overlaps" if has_overlap else "overruns"] += 1
            if has_room:
                vehicle.wholly_past_ms = range(self._now_ms + 1_000, self._now_ms + 15_000)
                vehicle.halt(self._now_ms + 16_000)
                self._counts["slides wholly past a signal"] += 1
        elif vehicle.coaches in self.vehicles and self._is_outside(section):
            self._turn(vehicle, self._signals_behind(vehicle))

    def _turn(self, vehicle: Vehicle, signals: list[str]) -> None:
        is_unseen = vehicle.track[-1] in self._plan.line and self._now_ms < vehicle.lost_until_ms
        if signals and not is_unseen:
            vehicle.signal, vehicle.has_turned = self._random.choice(signals), True
            self._counts["reversals"] += 1

    def _is_outside(self, section: str) -> bool:
        return section in self._plan.open_ends or section in self._plan.line

    def _signals_behind(self, vehicle: Vehicle) -> list[str]:
        plan, section = self._plan, vehicle.track[-1]
        ahead = plan.posts[vehicle.signal] if vehicle.signal else ()
        return [s for s, path in plan.approaches.items() if path[-1] == section and s not in ahead]

    def _is_beside_coaches(self, engine: Vehicle, within: int) -> bool:
        """Whether its tail is fewer than so many sections from the coaches that it is leaving."""
        coaches = self.vehicles.get(engine.coaches or "")
        is_leaving = coaches is not None and coaches.track[-1] == engine.track[0]
        return is_leaving and engine.head - engine.length < within

    def _may_divide(self, vehicle: Vehicle) -> bool:
        is_train = vehicle.length >= LEAST_TRAIN and not self._is_outside(vehicle.track[-1])
        has_spare = any(each.is_unpowered for each in self.vehicles.values())
        return is_train and bool(vehicle.signal) and not has_spare and self.all_shunt()

    def _divide(self, train: Vehicle) -> None:
        self._counts["divisions"] += 1
        train.coaches = f"coaches{self._counts['divisions']}"
        coaches = Vehicle(train.track[-1:], None, STANDS_AT, train.length, train.section_ms)
        coaches.is_unpowered = True
        self.vehicles[train.coaches], train.length = coaches, self._random.uniform(0.05, 0.2)

    def _couple(self, vehicle: Vehicle) -> bool:
        """Join whatever is in its last section. False while that is leaving, or not wholly in."""
        section = vehicle.track[-1]
        for name, other in list(self.vehicles.items()):
            view = other.view(self._now_ms)
            if other is vehicle or section not in view.on:
                continue
            if len(view.on) > 1 or view.ahead:
                return False
            del self.vehicles[name]
            self._counts["runs round" if name == vehicle.coaches else "couplings"] += 1
            vehicle.length, vehicle.coaches = max(vehicle.length, other.length, LEAST_TRAIN), None
            vehicle.section_ms = max(vehicle.section_ms, 3_000)
            vehicle.lost_until_ms = min(vehicle.lost_until_ms, self._now_ms)
        return True

    def _take_away(self, name: str, vehicle: Vehicle) -> None:
        has_engine = any(each.coaches == name for each in self.vehicles.values())
        if vehicle.is_stranded or self._about_every(300 if has_engine else 30):
            del self.vehicles[name]
            self._counts["vehicles lifted off"] += 1

    def _turn_or_go(self, name: str, vehicle: Vehicle) -> None:
        section, plan = vehicle.track[-1], self._plan
        others = self._signals_behind(vehicle)
        lifted_share = 0.3 if section in plan.open_ends else self.lifted_share
        if any(section in plan.routes[booked].sections for booked in self.booked()):
            others, lifted_share = [], 1
        if others and self._random.random() < (0.2 if section in plan.open_ends else 0.8):
            self._turn(vehicle, others)
        elif section in plan.open_ends and vehicle.signal is None:
            del self.vehicles[name]
        elif vehicle.signal is None or self._random.random() < lifted_share:
            del self.vehicles[name]
            self._counts["vehicles lifted off"] += 1
