"""Runs the interlocking as a client of the verifier."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol

from vitalio.application import Context
from vitalio.apps.station import picture
from vitalio.apps.station.anchors import Anchors, places_of, sections_at
from vitalio.apps.station.desk import Desk, Json, sole_instance
from vitalio.apps.station.events import Event
from vitalio.apps.station.field import Field
from vitalio.apps.station.interlocking import Interlocking
from vitalio.apps.station.memory import BlockMemory, TrainMemory
from vitalio.apps.station.relays import demand_ms
from vitalio.apps.station.requests import Act, Command, Request, read_command, refusals
from vitalio.apps.station.settings import NAME, Station, report_table, station_of
from vitalio.apps.station.track import Proofs
from vitalio.client.client import Client
from vitalio.client.status import Status
from vitalio.clock import now_ms
from vitalio.errors import InputError

STEPS_PER_CYCLE = 4

Asked = Command | str  # Or why it is none.


@dataclass(frozen=True)
class Turn:
    outputs: list[str]  # To demand.
    events: list[Event]
    refusals: list[str | None]  # One for each command.
    once: Sequence[str] = ()  # The outputs whose demand is to end at their first drop.


class SignalBox:
    """The interlocking on a site's relays. It has no I/O and no clock.

    `trains` and `blocks` are what `keep` and `keep_blocks` were last given before this start. No
    signal is clear while `hindrance` gives a reason.
    """

    def __init__(
        self,
        station: Station,
        now: int,
        trains: Iterable[str] = (),
        keep: Callable[[list[str]], None] = lambda trains: None,
        hindrance: Callable[[], str | None] = lambda: None,
        blocks: Iterable[str] = (),
        keep_blocks: Callable[[list[str]], None] = lambda blocks: None,
    ) -> None:
        self._station, self._field = station, Field(station.relays)
        self._anchors = Anchors(station.table, station.relays)
        kept = self._anchors.take_from(blocks)
        sections = sections_at(trains, station.relays.tracks)
        self._logic = Interlocking(station.table, station.settings, now, sections, kept)
        self._proofs = Proofs(suspect=frozenset(station.table.signals))
        self._keep, self._keep_blocks, self._hindrance = keep, keep_blocks, hindrance

    def turn(self, now: int, readings: Mapping[str, Status], commands: Iterable[Json]) -> Turn:
        self._proofs = self._field.proofs(readings)
        asked: list[Asked] = []
        for body in commands:
            asked.append(read_request(body, self._logic, asked))
        requests = [each for each in asked if not isinstance(each, str)]
        demands, events = self._logic.step(now, self._proofs, requests, hindrance=self._hindrance())
        self._keep_blocks(self._anchors.add_to(self._logic.kept()))
        self._keep(places_of(self._logic.trains(), self._station.relays.tracks))
        outputs = self._field.outputs(demands)
        return Turn(outputs, events, refusals(asked, events), once=outputs)

    def describe(self, is_connected: bool) -> tuple[Json, Json]:
        """What every signaller is told, and the panel's lamps."""
        locks = self._logic.status()
        lamps = picture.lamps(self._station, locks, self._proofs, is_connected)
        return picture.status(locks), lamps


class Box(Protocol):
    def turn(self, now: int, readings: Mapping[str, Status], commands: Iterable[Json]) -> Turn: ...

    def describe(self, is_connected: bool) -> tuple[Json, Json]: ...


def serve(context: Context) -> None:
    station, folder = station_of(context.site), context.site.state_folder
    report_table(station, NAME, context.report)
    places = places_of(station.layout.sections, station.relays.tracks)
    with (
        sole_instance(context, NAME),
        TrainMemory(folder, NAME, places, context.report) as memory,
        BlockMemory(folder, NAME, context.report) as blocks,
        Desk(context, NAME, station.signallers, picture.drawing(station), blocks) as desk,
    ):

        def hindrance() -> str | None:
            return memory.hindrance() or blocks.hindrance()

        box = SignalBox(
            station, now_ms(), memory.trains, memory.keep, hindrance, blocks.kept, blocks.keep
        )
        work(context, NAME, desk, box)


def work(context: Context, name: str, desk: Desk, box: Box) -> None:
    """The loop of `station`, and of `tags`."""
    site = context.site
    reason = "after a start, every route counts as locked"
    context.report(Event("interlocking", name, "locked", reason).as_json())
    with closing(Client(site, name, broker=context.broker)) as client:
        while not context.stop.wait(site.timing.cycle_ms / STEPS_PER_CYCLE / 1000):
            now = now_ms()
            commands = [each.body | {"user": each.user} for each in desk.take_commands()]
            turn = box.turn(now, client.read_all(), commands)
            # Counted from the readings, so that a stall here cannot give old ones a new lease.
            client.demand(turn.outputs, for_ms=now + demand_ms(site) - now_ms(), once=turn.once)
            if desk.is_due(turn.events):
                desk.show(turn.events, *box.describe(client.is_connected))
                desk.answer(turn.refusals)


def read_request(body: Json, logic: Interlocking, earlier: Sequence[Asked]) -> Asked:
    """Return a signaller's command as a request, or else why it is not one."""
    try:
        asked = read_command(body)
    except InputError as error:
        return str(error)
    if isinstance(asked, Act) and asked.action == "hand":
        return logic.table.misunderstanding(asked.name, body.get("fingerprint")) or asked
    if not isinstance(asked, Request):
        return asked
    if asked.action == "set":
        return logic.table.misunderstanding(asked.route, body.get("fingerprint")) or asked
    status = logic.status()
    is_set = asked.route in status["routes"] or asked.route in status["working"]["automatic"]
    is_asked = Request("set", asked.route) in earlier or any(
        isinstance(each, Act) and each.title == f"hand route {asked.route}" for each in earlier
    )
    return asked if is_set or is_asked else "it is not set"
