"""Runs the manager as a client of the verifier, with a radio to each train."""

import secrets
from collections.abc import Iterable, Mapping

from vitalio.application import Context
from vitalio.apps.station.desk import Desk, Json, name_in, sole_instance
from vitalio.apps.station.diagram import Diagram
from vitalio.apps.station.events import Event
from vitalio.apps.station.picture import points_lamps
from vitalio.apps.station.service import Turn, work
from vitalio.apps.tags import radio
from vitalio.apps.tags.apparatus import Apparatus
from vitalio.apps.tags.consists import FILE_NAME, Consists, keep_saved, read_consists, save_at_start
from vitalio.apps.tags.line import Line
from vitalio.apps.tags.manager import Manager
from vitalio.apps.tags.messages import Report
from vitalio.apps.tags.settings import NAME, Railway, railway_of
from vitalio.apps.threads import run_with_saver
from vitalio.client.status import Status
from vitalio.clock import now_ms
from vitalio.errors import InputError, RefusedError, VitalioError


class ControlCentre:
    """The manager on a site's relays. It has no clock, and no I/O but the radios it is given."""

    def __init__(
        self,
        railway: Railway,
        radios: Mapping[str, radio.Radio],
        first_lock_id: int,
        now: int,
        terminals: Iterable[radio.Radio] = (),
        consists: Consists | None = None,
    ) -> None:
        self._line, self._radios, self._terminals = railway.line, radios, list(terminals)
        self._manager = Manager(railway.line, first_lock_id, consists)
        self._apparatus = Apparatus(railway.relays, now + railway.line.settle_ms)
        self._watches = {t: radio.TwinWatch(each, railway.timeout_ms) for t, each in radios.items()}
        self._is_ready = False
        self._reports: dict[str, Report] = {}

    def turn(self, now: int, readings: Mapping[str, Status], commands: Iterable[Json]) -> Turn:
        apparatus = self._apparatus
        apparatus.read(now, readings)
        heard = {train: radio.hear(each, Report.decode) for train, each in self._radios.items()}
        self._reports = {train: report for train, report in heard.items() if report}
        for train, watch in self._watches.items():
            if watch.has_twin(now):
                self._manager.found_twin(train)
        obeyed = [(body, self._obey(body)) for body in commands]
        done = self._manager.step(now, self._reports, apparatus.detected, apparatus.unwarned)
        for train, order in done.orders.items():
            self._radios[train].publish(order.encode().hex())
        if done.grants:
            for terminal in self._terminals:
                radio.say_json(terminal, done.grants)
        if apparatus.is_settled and not (self._is_ready or self._unplaced()):
            self._is_ready = True
            done.events.append(Event("interlocking", NAME, "ready", "every train is accounted for"))
        refusals = [
            refusal or (done.refusals.get(body["route"]) if body["action"] == "set" else None)
            for body, refusal in obeyed
        ]
        return Turn(apparatus.outputs(done.open_crossings, done.motors), done.events, refusals)

    def describe(self, is_connected: bool) -> tuple[Json, Json]:
        line, proofs, locks = self._line, self._apparatus.proofs, self._manager.locks()
        trains = self._manager.status()
        for name, train in trains.items():
            train["has_radio"] = name in self._reports
        waiting = len(line.routes) if self._unplaced() else 0
        lamps = {
            "is_connected": is_connected,
            "points": points_lamps(line.points_blocks(), proofs.detected),
            "paths": {name: line.routes[name] for name in locks},
            "open": sorted(proofs.lit),
            "suspect": sorted(self._apparatus.unwarned - (proofs.lit - proofs.suspect)),
        }
        status = {"routes": locks, "trains": trains, "restart_locked": waiting}
        return status | {"obstructed": self._manager.obstructions()}, lamps

    def _unplaced(self) -> bool:
        return not all(train["placed"] for train in self._manager.status().values())

    def _obey(self, body: Json) -> str | None:
        try:
            match body.get("action"):
                case "set":
                    self._manager.request(None, name_in(body, "route"))
                case "cancel":
                    route = name_in(body, "route")
                    was_asked_for = self._manager.withdraw(route)
                    if lock := self._manager.locks().get(route):
                        self._manager.cancel(lock["train"])
                    elif not was_asked_for:
                        raise RefusedError("it is not set")
                case "place":
                    self._manager.place(
                        *(name_in(body, key) for key in ("train", "block", "faces"))
                    )
                case "remove":
                    train = name_in(body, "train")
                    if train in self._reports and not self._reports[train].stopped:
                        raise RefusedError(f"{train} does not report that it stands.")
                    self._manager.remove(train)
                case "obstruct":
                    self._manager.obstruct(name_in(body, "block"))
                case "clear":
                    self._manager.clear(name_in(body, "block"))
                case _:
                    raise InputError(
                        "the command is not `set`, `cancel`, `place`, `remove`, `obstruct` "
                        "or `clear`"
                    )
        except VitalioError as error:
            return str(error)
        return None


def drawing(line: Line) -> Json:
    """The blocks, with a button on each where a route begins or ends."""
    joints = ((name, other) for name, block in line.blocks.items() for other in block.tags)
    paths = [*line.routes.values(), *joints, *((name,) for name in line.blocks)]
    ends = dict.fromkeys(end for path in line.routes.values() for end in (path[0], path[-1]))
    return Diagram(paths).as_json() | {
        "buttons": [{"name": name, "section": name, "end": 0} for name in ends],
        "routes": [[name, path[0], path[-1]] for name, path in line.routes.items()],
        "crossings": [[name, crossing.road] for name, crossing in line.crossings.items()],
    }


def serve(context: Context) -> None:
    railway = railway_of(context.site)
    line = railway.line
    with (
        sole_instance(context, NAME),
        Desk(context, NAME, railway.signallers, drawing(line)) as desk,
    ):
        radios = {
            train: desk.peers.listen(train, radio.PURPOSE, agreed=radio.agreed(line, train))
            for train in line.trains
        }
        terminals = [desk.peers.listen(name, radio.POINTS) for name in line.terminals]
        path = context.site.state_folder / FILE_NAME
        consists, first_lock_id = read_consists(path), 1 + secrets.randbits(62)
        centre = ControlCentre(railway, radios, first_lock_id, now_ms(), terminals, consists)
        save_at_start(path, consists)
        run_with_saver(
            context,
            lambda stop: keep_saved(path, consists, context.report, stop),
            lambda: work(context, NAME, desk, centre),
        )
