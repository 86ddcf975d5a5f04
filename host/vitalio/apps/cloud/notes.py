"""Notes on relays, which a field terminal keeps among its blocks. No logic is given them."""

from collections.abc import Iterable

# Track that the logic watched in its last step, and inputs that were seen picked since then.
WATCHED, WAS_PICKED = "watched\t", "picked\t"


def notes(kind: str, relays: Iterable[str]) -> list[str]:
    return [kind + name for name in sorted(relays)]


def noted(kind: str, kept: Iterable[str]) -> set[str]:
    return {text.removeprefix(kind) for text in kept if text.startswith(kind)}


def without_notes(kept: Iterable[str]) -> tuple[str, ...]:
    return tuple(text for text in kept if not text.startswith((WATCHED, WAS_PICKED)))
