"""Both ends of an operator's order for a station: sealing it, and taking it into the plan."""

from collections.abc import Callable

from cryptography.hazmat.primitives.asymmetric import ec

from vitalio.apps.cloud.cluster.plan import Plan, VersionTakenError
from vitalio.apps.cloud.cluster.seals import seal_wish, sound_seal
from vitalio.apps.cloud.messages import Seal
from vitalio.apps.cloud.standing import UNSEALED
from vitalio.errors import RefusedError

Edit = Callable[[Plan], Plan]


def seal_edit(
    plan: Plan,
    station: str,
    edit: Edit,
    key: ec.EllipticCurvePrivateKey,
    *,
    seen: str = "",
    own_digest: str = "",
) -> Seal:
    """`seen` is the order that the terminal is said to hold.

    The plan may be an old one, so the seal replaces only the orders that the plan's own does.
    The exception is a live version with `own_digest`, which the operator has named as such.
    """
    old, new = plan.wishes.get(station), edit(plan).wish(station)
    base = sound_seal(station, old, key.public_key())
    is_own = bool(own_digest) and new.live > 0 and new.version(new.live).digest == own_digest
    follows = [seen] if is_own else []
    if base:
        follows += [base.id, *base.follows]
    elif is_own or (old and old.live != new.live):
        follows.append(UNSEALED)
    is_start = old is not None and edit(plan.with_running(station, False)).wish(station).is_running
    return seal_wish(station, new, follows, seen, key, is_start=is_start)


def apply_edit(
    plan: Plan, station: str, edit: Edit, seal: Seal | None, key: ec.EllipticCurvePublicKey
) -> Plan:
    """A repeat changes nothing. Raise VersionTakenError if another order came in between."""
    held = sound_seal(station, plan.wishes.get(station), key)
    if not seal:
        if held:
            raise RefusedError(f"{station} takes only sealed orders. Upgrade this vitalio.")
        return edit(plan)
    if held and seal.id in (held.id, *held.follows):
        return plan
    new = edit(plan).with_seal(station, seal)
    if (held and held.id not in seal.follows) or not sound_seal(station, new.wish(station), key):
        raise VersionTakenError(f"another order for {station} came first. Give this one again.")
    return new
