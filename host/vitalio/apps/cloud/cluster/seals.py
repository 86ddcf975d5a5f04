"""The operator's seal on what is wanted of a station: its versions, and whether it runs."""

import hashlib
import json
import secrets
from collections.abc import Iterable

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.hashes import SHA256

from vitalio.apps.cloud.cluster.plan import Wish
from vitalio.apps.cloud.messages import Order, Seal

# So many orders may pass a terminal by, and the next still names the one that it holds.
MAX_FOLLOWS = 16
_PURPOSE = b"vitalio/1/order/"


def seal_wish(
    station: str,
    wish: Wish,
    follows: Iterable[str],
    seen: str,
    key: ec.EllipticCurvePrivateKey,
    *,
    is_start: bool = False,
) -> Seal:
    seal = Seal(
        id=secrets.token_hex(8),
        follows=tuple(dict.fromkeys(filter(None, follows)))[:MAX_FOLLOWS],
        seen=seen,
        versions=_digest_of_versions(wish),
        signature="",
        is_start=is_start,
    )
    signature = key.sign(_content(station, wish.order("", 0, ()), seal), ec.ECDSA(SHA256()))
    return seal.model_copy(update={"signature": signature.hex()})


def is_sealed(station: str, order: Order, key: ec.EllipticCurvePublicKey) -> bool:
    if not order.seal:
        return False
    try:
        signature = bytes.fromhex(order.seal.signature)
        key.verify(signature, _content(station, order, order.seal), ec.ECDSA(SHA256()))
    except (InvalidSignature, ValueError):
        return False
    return True


def sound_seal(station: str, wish: Wish | None, key: ec.EllipticCurvePublicKey) -> Seal | None:
    """The wish's seal, if it is the operator's and covers all of the wish."""
    if not (wish and wish.seal and wish.seal.versions == _digest_of_versions(wish)):
        return None
    return wish.seal if is_sealed(station, wish.order("", 0, ()), key) else None


def _digest_of_versions(wish: Wish) -> str:
    return hashlib.sha256(json.dumps([v.digest for v in wish.versions]).encode()).hexdigest()[:32]


def _content(station: str, order: Order, seal: Seal) -> bytes:
    versions = [each and (each.number, each.digest) for each in (order.live, order.trial)]
    about = [station, versions, order.is_running, seal.id, seal.follows, seal.seen, seal.versions]
    return _PURPOSE + json.dumps([*about, "start"] if seal.is_start else about).encode()
