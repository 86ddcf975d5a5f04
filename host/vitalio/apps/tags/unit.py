"""An onboard unit with its radio. The program on a train and the simulator both use it."""

import secrets
from collections.abc import Callable, Mapping
from typing import Any

from vitalio.apps.tags import radio
from vitalio.apps.tags.claims import Claimant
from vitalio.apps.tags.line import Line
from vitalio.apps.tags.messages import Order
from vitalio.apps.tags.onboard import Onboard, Outputs
from vitalio.apps.tags.questions import Questions
from vitalio.apps.tags.terminal import Locked
from vitalio.errors import RefusedError
from vitalio.peer import Peer, Peers

Report = Callable[[dict[str, Any]], None]


def call_manager(peers: Peers, line: Line, train: str) -> Peer:
    return peers.call("tags", radio.PURPOSE, agreed=radio.agreed(line, train))


def call_terminals(peers: Peers, line: Line, train: str) -> dict[str, Peer]:
    agreed = radio.agreed(line, train)
    return {name: peers.call(name, radio.POINTS, agreed=agreed) for name in line.terminals}


class Unit:
    def __init__(
        self,
        line: Line,
        train: str,
        link: radio.Radio,
        report: Report,
        now: int,
        terminals: Mapping[str, radio.Radio] | None = None,
    ) -> None:
        names = {block.id: name for name, block in line.blocks.items()}
        unit = 1 + secrets.randbits(62)
        self._onboard = Onboard(train, line.trains[train], line.reading, now, names, unit)
        self._link, self._report, self._terminals = link, report, terminals or {}
        self._claimant = Claimant(line, train) if line.terminals else None
        self._questions = Questions()
        self._has_radio = self._is_measured = self._has_fault = False
        self._must_caution = line.trains[train].odometer_age_ms is None

    def step(self, now: int, reader_a: bytes, reader_b: bytes, odometer: bytes) -> Outputs:
        if self._must_caution:
            self._must_caution = False
            self.tell("caution", "without odometer_age_ms, a steadily late odometer is unnoticed")
        order, claimant = radio.hear(self._link, Order.decode), self._claimant
        if claimant:
            heard = {name: radio.hear_json(each, Locked) for name, each in self._terminals.items()}
            claimant.hear({name: word for name, word in heard.items() if word})
        locked_to = claimant.locked_to if claimant else None
        outputs = self._onboard.step(now, reader_a, reader_b, odometer, order, locked_to)
        self._has_fault = bool(outputs.report.fault)
        self._link.publish(outputs.report.encode().hex())
        if claimant:
            claims = claimant.follow(outputs)
            if self._questions.put(now, None if self._has_fault else claimant.question):
                self.tell("asking", f"send ACK if {self._questions.open}")
            for terminal in self._terminals.values():
                radio.say_json(terminal, claims)
        if self._has_radio != (order is not None):
            self._has_radio = order is not None
            self.tell("radio-up" if order else "radio-down", "the link to the manager")
        for event in outputs.events:
            if event.kind == "block":
                self.tell(event.state, f"{event.name}, {event.reason}", block=event.name)
            else:
                self.tell(event.state, event.reason)
        if outputs.length_m and not self._is_measured:
            length_m = round(outputs.length_m, 1)
            self.tell("measured", f"{length_m} m between the antennas", length_m=length_m)
        self._is_measured = outputs.length_m is not None
        return outputs

    def acknowledge(self) -> None:
        """One ACK has one meaning: it resets a fault, or else answers the question last put."""
        try:
            self._onboard.acknowledge()
            if self._has_fault:
                self._questions.spend_press()
            elif self._claimant and (question := self._questions.open):
                self._questions.answer()
                self._claimant.confirm()
                self.tell("ready", f"the driver says that {question}")
        except RefusedError as error:
            self.tell("refused", str(error))

    def tell(self, state: str, reason: str, **more: object) -> None:
        about = {"kind": "onboard", "name": self._onboard.name}
        self._report(about | {"state": state, "reason": reason} | more)
