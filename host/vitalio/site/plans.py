"""Derives from a site what a verifier's kernel, and each of its clients, is told."""

import hashlib
import json

from vitalio.kernel.plan import ClientPlan, InputPlan, OutputPlan, PairPlan, Party, Plan
from vitalio.reasons import Reason
from vitalio.site.rules import matching, party_id
from vitalio.site.site import Site
from vitalio.site.wiring import PairWiring, settle_ms
from vitalio_link.session import DIGEST_BYTES


def kernel_plan(site: Site, verifier: str) -> Plan:
    timing = site.timing
    return Plan(
        site=site.id,
        verifier=party_id(verifier),
        cycle_ms=timing.cycle_ms,
        timeout_ms=timing.timeout_ms,
        pick_cycles=timing.pick_cycles,
        settle_ms=timing.settle_ms,
        pairs=tuple(_pair_plan(site, wiring) for wiring in _wirings(site, verifier)),
        clients=tuple(client_plan(site, name, verifier) for name in site.file.clients),
    )


def client_plan(site: Site, client: str, verifier: str) -> ClientPlan:
    rights, wirings = site.file.clients[client], _wirings(site, verifier)
    outputs = {name for wiring in wirings for name in wiring.outputs}
    items = outputs | {name for wiring in wirings for name in wiring.inputs}
    may_demand = matching(rights.demand, outputs)
    may_acknowledge = matching(rights.acknowledge, items)
    view = sorted(matching(rights.read, items) | may_demand | may_acknowledge)
    agreed = {"view": view, "cycle_ms": site.timing.cycle_ms, "timeout_ms": site.timing.timeout_ms}
    party = Party(client, party_id(client), _digest(agreed))
    return ClientPlan(party, tuple(view), may_demand, may_acknowledge)


def board_party(site: Site, board: str) -> Party:
    settings = site.wiring_of[board].vital_settings(board, site.timing)
    return Party(board, party_id(board), _digest(settings))


def explain(site: Site, item: str, reason: Reason) -> str:
    pair = site.wiring_of[item].pair
    return reason.text.format(a=pair.output_terminal, b=pair.response_terminal)


def _wirings(site: Site, verifier: str) -> list[PairWiring]:
    return [wiring for wiring in site.wirings.values() if wiring.pair.verifier == verifier]


def _pair_plan(site: Site, wiring: PairWiring) -> PairPlan:
    def places(item: str) -> dict[str, int]:
        return {loop.role: at for at, loop in enumerate(wiring.loops) if loop.item == item}

    return PairPlan(
        output_terminal=board_party(site, wiring.pair.output_terminal),
        response_terminal=board_party(site, wiring.pair.response_terminal),
        loops=len(wiring.loops),
        silence_ms=wiring.silence_ms,
        float_ms=wiring.float_ms,
        inputs=tuple(
            InputPlan(name, places(name)["front"], places(name).get("back"))
            for name in wiring.inputs
        ),
        outputs=tuple(
            OutputPlan(
                name,
                coil,
                places(name),
                settle_ms(output, site.timing),
                (output.a.drive == "alternating", output.b.drive == "alternating"),
            )
            for coil, (name, output) in enumerate(wiring.outputs.items())
        ),
    )


def _digest(agreed: object) -> bytes:
    text = json.dumps(agreed, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    return hashlib.sha256(text.encode()).digest()[:DIGEST_BYTES]
