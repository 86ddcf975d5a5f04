"""What the signaller's commands share."""

from collections.abc import Iterator
from contextlib import suppress

from vitalio.apps.station.signaller import Json, Signaller
from vitalio.errors import InputError, RefusedError
from vitalio.installed import load
from vitalio.site.problems import suggestion
from vitalio.site.site import Site, as_written_in_site
from vitalio_tools.system.user import login_name


def interlockings(site: Site) -> list[str]:
    found = [name for name in site.applications if name in ("station", "tags", "cloud")]
    if not found:
        raise InputError(f"{site.path}: has no [station], [tags] or [cloud] table, so no routes.")
    return found


def find_route(site: Site, typed: str) -> tuple[str, str]:
    """Return the application that has a route, and its spelling there."""
    typed = as_written_in_site(typed)
    routes = [(each, name) for each in interlockings(site) for name in _routes(site, each)]
    exact = [route for route in routes if route[1] == typed]
    found = exact or [route for route in routes if route[1].casefold() == typed.casefold()]
    if not found:
        hint = suggestion(typed, (name for _, name in routes))
        raise InputError(f"there is no route {typed!r}. {hint}")
    if len(found) > 1:
        raise InputError(f"{site.path}: has more than one route {typed!r}. Rename one of them.")
    return found[0]


def find_route_to_cancel(
    site: Site, typed: str, client: str, broker: str | None
) -> tuple[str, str]:
    """A route that is locked can be cancelled, whatever has become of the table's file."""
    try:
        return find_route(site, typed)
    except InputError:
        # Each must answer: two may have a route of that name, and either may be meant.
        with suppress(RefusedError):
            found = list(_locked_routes(site, as_written_in_site(typed), client, broker))
            if len(found) == 1:
                return found[0]
        raise


def locked_as(state: Json, route: str) -> str | None:
    """The running interlocking's spelling of a route that it has locked, or works automatically."""
    locked = (*state["routes"], *state.get("working", {}).get("automatic", ()))
    alike = (name for name in locked if name.casefold() == route.casefold())
    return route if route in locked else next(alike, None)


def fingerprint_of(site: Site, application: str, route: str) -> str | None:
    """Of a route as the control table's file has it now. `tags` has no such file."""
    if application == "tags":
        return None
    table = load(application, "settings").table_of(site)
    return str(table.by_name[route].fingerprint)


def signaller(
    site: Site, application: str, client: str, broker: str | None, user: str | None = None
) -> Signaller:
    client = as_written_in_site(client)
    module = load(application, "settings")
    if client not in module.signallers_of(site):
        raise RefusedError(f"client {client!r} is not among the `signallers` of [{application}].")
    return Signaller(
        site, application, client, broker=site.broker(broker), user=user or login_name()
    )


def _locked_routes(
    site: Site, typed: str, client: str, broker: str | None
) -> Iterator[tuple[str, str]]:
    for application in interlockings(site):
        if as_written_in_site(client) in load(application, "settings").signallers_of(site):
            with signaller(site, application, client, broker) as link:
                if route := locked_as(link.status(), typed):
                    yield application, route


def _routes(site: Site, application: str) -> list[str]:
    return list(load(application, "settings").route_names(site))
