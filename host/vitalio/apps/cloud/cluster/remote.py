"""An operator's commands to a cluster. Each is tried at one controller after another."""

import asyncio
import re
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial

from cryptography.hazmat.primitives.asymmetric import ec

from vitalio.apps.cloud.cluster import keys
from vitalio.apps.cloud.cluster.advice import how_to_name
from vitalio.apps.cloud.cluster.bus import Bus, UnavailableError
from vitalio.apps.cloud.cluster.intent import intent_path, read_intent, write_intent
from vitalio.apps.cloud.cluster.plan import Plan, VersionTakenError
from vitalio.apps.cloud.cluster.reports import Change, ClusterStatus
from vitalio.apps.cloud.cluster.signed import LogicData, sign, verify
from vitalio.apps.cloud.cluster.wishes import seal_edit
from vitalio.apps.cloud.cluster_file import OPERATOR, SIGNER, Cloud
from vitalio.apps.cloud.messages import Seal, Version
from vitalio.apps.cloud.settings import station_of
from vitalio.errors import InputError, RefusedError

# Three nodes take some seconds to elect a leader, and a command should outlast that.
PATIENCE_S = 20
_ATTEMPTS = 5
_ANSWER_S = 4
_RETRY_S = 0.25
_FIRST_WORD_S = 5
# One for a terminal's old order, and one for the stop that it made if it disputed the first upload.
_UPLOADS_AGAIN = 2


class Remote:
    """With `controller`, it asks only that one. Each method raises UnavailableError in the end."""

    def __init__(
        self, cloud: Cloud, controller: str | None = None, patience_s: float = PATIENCE_S
    ) -> None:
        self._cloud, self._patience_s = cloud, patience_s
        named = [cloud.named("controllers", controller)] if controller else cloud.file.controllers
        self._controllers = list(named)

    def status(self) -> ClusterStatus:
        """From a controller that has the store or, failing that, from any. It does not wait."""
        found, problems = [], []
        for controller in list(self._controllers):
            try:
                status = ClusterStatus.model_validate_json(self._ask(controller, "status", b""))
            except UnavailableError as error:
                problems.append(str(error))
                continue
            if status.has_store:
                return status
            found.append(status)
        if not found:
            raise UnavailableError(f"no controller answers ({'; '.join(problems)}).")
        return found[0]

    def wait_until(
        self, condition: Callable[[ClusterStatus], object], seconds: float
    ) -> ClusterStatus:
        """Return the first status that has the store and meets the condition, or else the last."""
        give_up_at = time.monotonic() + seconds
        while True:
            is_last = time.monotonic() >= give_up_at
            try:
                status = self.status()
                if is_last or (status.has_store and condition(status)):
                    return status
            except UnavailableError:
                if is_last:
                    raise
            time.sleep(_RETRY_S)

    def plan(self) -> Plan:
        return self._plan_and_status()[0]

    def _plan_and_status(self) -> tuple[Plan, ClusterStatus]:
        status = self.wait_until(lambda status: status.plan, self._patience_s)
        if not (status.has_store and status.plan):
            raise UnavailableError("no majority of the nodes answers, so nothing was changed.")
        return status.plan, status

    def upload(self, station: str) -> tuple[int, bool]:
        """Send the logic in the station's folder. Return its version, and whether that is new."""
        version, is_new = self.upload_version(station)
        return version.number, is_new

    def upload_version(self, station: str) -> tuple[Version, bool]:
        self._cloud.require_own_folder(station)
        data, key = self._logic_in_folder(station), keys.read_private_key(self._cloud, SIGNER)
        plan, status = self._plan_and_status()
        versions = plan.wishes[station].versions if station in plan.wishes else ()
        is_new = not versions or data.as_version(len(versions)).digest != versions[-1].digest
        version = data.as_version(len(versions) + is_new)
        signed = sign(data.numbered(version.number), key)
        intent = read_intent(path := intent_path(self._cloud, station))
        # A plan may call any upload live. Only the very first is, or the live table once more.
        if intent.live:
            is_live = data.as_version(intent.live.number) == intent.live
        else:
            is_live = not (intent.latest or versions)
        edit = partial(Plan.with_upload, station=station, version=version, segments=data.segments)
        seen, own_digest = status.order_at(station), version.digest if is_live else ""
        seal = seal_edit(plan, station, edit, self._key(), seen=seen, own_digest=own_digest)
        intent = intent.with_upload(version)
        write_intent(path, intent.with_live(version) if is_live else intent)
        self._insist("upload", seal.model_dump_json().encode() + b"\n" + signed)
        return version, is_new

    def take_over(self, stations: Collection[str]) -> list[str]:
        """After a store's first upload, replace the orders that terminals hold from an earlier one.

        A terminal tells which only to a unit, whose report may be overtaken. Return the stations
        that have told of another order, and have not taken this store's in time.
        """
        give_up_at = time.monotonic() + self._patience_s
        # No terminal need be running yet, so this has only a part of the patience.
        first_word_s = max(min(self._patience_s, _FIRST_WORD_S), self._patience_s / 4)
        status = self.wait_until(lambda status: all(map(status.order_at, stations)), first_word_s)
        tries_left = dict.fromkeys(filter(status.is_order_ignored, stations), _UPLOADS_AGAIN)
        while True:
            for station in list(tries_left):
                seal, held = status.last_seal(station), status.order_at(station)
                if seal and held == seal.id:
                    del tries_left[station]
                elif seal and held and held not in seal.follows and tries_left[station]:
                    tries_left[station] -= 1
                    self.upload(station)
            if not tries_left or time.monotonic() >= give_up_at:
                return list(tries_left)
            time.sleep(_RETRY_S)
            status = self.wait_until(lambda status: status.plan, give_up_at - time.monotonic())

    def download(self, digest: str) -> LogicData:
        signed = self._insist("logic", digest.encode())
        data, version = verify(signed, keys.read_public_key(self._cloud, SIGNER))
        if version.digest != digest:
            raise RefusedError("the cluster sent another version's logic.")
        return data

    def switch(self, station: str, version: int | None = None, digest: str | None = None) -> int:
        """Without a version, it is the one on trial. Return its number.

        The table meant is that of `digest`, or else what this machine noted under that number, or
        else the one in the station's folder. A plan that has another there is refused.
        """
        if digest is not None and not re.fullmatch("[0-9a-f]{32}", digest):
            raise InputError(f"{digest!r} is no digest. `upload` prints one, of 32 hex digits.")
        # It is chosen from the very plan that is sealed, so an old plan gives an old, void order.
        plan, status = self._plan_and_status()
        wish = plan.wish(station)
        number = version or max(wish.trial or 0, wish.live)
        change = Change(action="switch", name=station, version=number)
        offered = change.edit(plan).wish(station).version(number)
        intent = read_intent(path := intent_path(self._cloud, station))
        is_named = bool(version or digest)
        if not is_named and intent.latest not in (None, number):
            raise RefusedError(
                f"the cluster offers version {number} of {station}, and this machine last sent "
                f"version {intent.latest}. Nothing was changed. "
                + how_to_name(self._cloud.path, station, offered)
            )
        meant = digest or intent.digests.get(number)
        own_digest = ""
        if offered.digest == (meant or self._digest_in_folder(station, number)):
            write_intent(path, intent.with_live(offered))
            own_digest = offered.digest if is_named else ""
        elif not meant and number == wish.live:
            # It only ends a trial, and so has no more power than a start.
            write_intent(path, intent.model_copy(update={"latest": number, "live": None}))
        else:
            found = f"is not {meant}" if meant else "was not sent from here, nor is in its folder"
            raise RefusedError(
                f"the cluster's version {number} of {station} {found}. Nothing was changed. "
                + how_to_name(self._cloud.path, station, offered)
            )
        self._give(change, plan, status, own_digest)
        return number

    def change(self, change: Change) -> Seal | None:
        """Only a stop may overrule an order that came in while it was on its way."""
        if not change.is_for_station:
            self._insist("change", change.model_dump_json().encode())
            return None
        if change.action == "switch" and change.version:
            self.switch(change.name, change.version)
            return None
        for _ in range(_ATTEMPTS - 1 if change.action == "stop" else 0):
            with suppress(VersionTakenError):
                return self._give(change, *self._plan_and_status())
        return self._give(change, *self._plan_and_status())

    def _give(
        self, change: Change, plan: Plan, status: ClusterStatus, own_digest: str = ""
    ) -> Seal:
        seen = status.order_at(change.name)
        seal = seal_edit(
            plan, change.name, change.edit, self._key(), seen=seen, own_digest=own_digest
        )
        self._insist("change", change.model_copy(update={"seal": seal}).model_dump_json().encode())
        return seal

    def _logic_in_folder(self, station: str) -> LogicData:
        site = self._cloud.site(station)
        found = station_of(site)
        return LogicData.of(station, site.id, found.table, found.settings, found.relays)

    def _digest_in_folder(self, station: str, number: int) -> str | None:
        """A machine that does not upload need not have the folder."""
        with suppress(InputError):
            return self._logic_in_folder(station).as_version(number).digest
        return None

    def _key(self) -> ec.EllipticCurvePrivateKey:
        return keys.read_private_key(self._cloud, OPERATOR)

    def _insist(self, question: str, body: bytes) -> bytes:
        """Every question is safe to repeat."""
        give_up_at = time.monotonic() + self._patience_s
        while True:
            try:
                return self._ask(self._controllers[0], question, body)
            except UnavailableError as error:
                if time.monotonic() >= give_up_at:
                    raise UnavailableError(
                        f"it was not acknowledged ({error}). Look at `vitalio cloud status` to "
                        "see whether it took effect."
                    ) from None
            time.sleep(_RETRY_S)

    def _ask(self, controller: str, question: str, body: bytes) -> bytes:
        async def ask() -> bytes:
            connection = Bus(self._cloud, OPERATOR, controller)
            try:
                await connection.connect()
                return await connection.ask(question, body, _ANSWER_S)
            finally:
                await connection.close()

        try:
            return asyncio.run(ask())
        except UnavailableError:
            self._controllers.sort(key=lambda each: each == controller)
            raise
