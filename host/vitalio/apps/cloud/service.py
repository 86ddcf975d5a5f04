"""Runs the field terminal: the one client of the verifier that demands the station's outputs."""

import os
import secrets
from contextlib import closing
from functools import partial

from vitalio.application import Context
from vitalio.apps.cloud import picture
from vitalio.apps.cloud.links import UnitLinks
from vitalio.apps.cloud.messages import TERMINAL, Asked, Event, RouteRequest
from vitalio.apps.cloud.order_file import OrderFile, order_path
from vitalio.apps.cloud.orders import Orders
from vitalio.apps.cloud.record import LOOKS_PER_CYCLE
from vitalio.apps.cloud.settings import logic_digest, section_of, station_of
from vitalio.apps.cloud.terminal import Terminal
from vitalio.apps.cloud.trains import train_memory
from vitalio.apps.station import events as station_events
from vitalio.apps.station.desk import Desk, Json, sole_instance
from vitalio.apps.station.memory import BlockMemory
from vitalio.apps.station.picture import things
from vitalio.apps.station.requests import Act, Request, name_in, read_command
from vitalio.apps.station.settings import report_table
from vitalio.client.client import Client
from vitalio.clock import now_ms
from vitalio.errors import InputError
from vitalio.notices import OF_THIS_PROGRAM
from vitalio.pipe import Pipe
from vitalio.site.access import broker_for
from vitalio.site.keys import read_keys
from vitalio.site.rules import matching, party_id


def serve(context: Context) -> None:
    site, station = context.site, station_of(context.site)
    report_table(station, TERMINAL, context.report)
    links = UnitLinks(site, read_keys(site, section_of(site).units), os.urandom)
    outputs = matching(site.file.clients[TERMINAL].demand, site.file.outputs)
    broker = broker_for(site, TERMINAL, context.broker)
    tracks = station.relays.tracks
    drawing, digest = things(station), logic_digest(station.layout, station.relays)
    with (
        sole_instance(context, TERMINAL),
        closing(OrderFile(order_path(site), context.report)) as kept,
        train_memory(site.state_folder, tracks, site.file.inputs, context.report) as memory,
        BlockMemory(site.state_folder, TERMINAL, context.report) as blocks,
        closing(Client(site, TERMINAL, broker=broker)) as client,
        closing(Pipe(broker, site.id, party_id(TERMINAL))) as pipe,
        Desk(context, TERMINAL, station.signallers, drawing, blocks) as desk,
    ):
        run, settle_ms = secrets.token_hex(8), station.settings.settle_ms
        orders = Orders(kept.saved, kept.keep)
        terminal = Terminal(
            site.timing,
            outputs,
            settle_ms,
            run,
            now_ms(),
            orders,
            memory.trains,
            lambda: memory.hindrance() or blocks.hindrance(),
            blocks.kept,
            station.relays,
        )
        commands = _Commands(desk, terminal)
        reason = "after a start, every route counts as locked"
        context.report(station_events.Event("interlocking", TERMINAL, "locked", reason).as_json())
        if not kept.saved:
            reason = "none is on disk, so the first that a unit brings is taken on trust"
            context.report({"kind": "order", "name": TERMINAL, "state": "none", "reason": reason})
        wake_at = 0
        while not context.stop.is_set():
            frames = pipe.receive(wake_at - now_ms())
            now = now_ms()
            commands.take()
            events = links.serve(terminal, frames, client.read_all, now)
            demands = terminal.demands
            client.demand(demands, for_ms=terminal.demands_until - now_ms(), once=demands)
            kept.catch_up()
            blocks.keep(terminal.blocks_to_keep())
            memory.keep(terminal.trains_to_keep(tracks.values()))
            for receiver, frame in links.take_frames():
                pipe.send(receiver, frame)
            for_desk = _sort_out(events, context)
            if events or desk.is_due(for_desk):
                status = picture.status(terminal, len(station.table.routes))
                desk.show(for_desk, status, picture.layers(terminal, links, now))
                commands.answer()
                notices = picture.notices(terminal, digest)
                OF_THIS_PROGRAM.post("other-logic", notices, context.report)
            look_at = now + site.timing.cycle_ms // LOOKS_PER_CYCLE
            wake_at = min(look_at, terminal.wake_at(now), links.wake_at(now))


def _sort_out(events: list[Event], context: Context) -> list[station_events.Event]:
    """Report the events, but for those of routes, which the desk reports and remembers."""
    routes = []
    for event in events:
        if event["kind"] == "route":
            routes.append(station_events.Event(**event))
        else:
            context.report(event)
    return routes


class _Commands:
    """The desk's commands, a batch at a time: their answers take a round to come."""

    def __init__(self, desk: Desk, terminal: Terminal) -> None:
        self._desk, self._terminal = desk, terminal
        self._count = 0
        self._refusals: dict[int, str | None] = {}

    def take(self) -> None:
        if self._count:
            return
        taken = self._desk.take_commands()
        self._count, self._refusals = len(taken), {}
        for place, command in enumerate(taken):
            try:
                request = read_request(command.body | {"user": command.user}, self._terminal)
            except InputError as error:
                self._refusals[place] = str(error)
            else:
                self._terminal.ask(request, partial(self._refusals.__setitem__, place))

    def answer(self) -> None:
        if self._count and len(self._refusals) == self._count:
            self._desk.answer([self._refusals[place] for place in range(self._count)])
            self._count = 0


def read_request(body: Json, terminal: Terminal) -> Asked:
    """Raise InputError unless the command can be put to the logic."""
    asked = read_command(body)
    is_sure = asked.action in ("set", "hand") and "fingerprint" in body
    fingerprint = name_in(body, "fingerprint") if is_sure else None
    if isinstance(asked, Act) and asked.action == "hand":
        return RouteRequest(
            action="hand", route=asked.name, fingerprint=fingerprint, user=asked.user
        )
    if not isinstance(asked, Request):
        return asked
    if asked.action == "cancel" and not terminal.may_be_set(asked.route):
        raise InputError("it is not set")
    return RouteRequest(action=asked.action, route=asked.route, fingerprint=fingerprint)
