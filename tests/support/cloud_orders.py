"""An operator's sealed orders, and a store that takes them, with no bus between."""

from cryptography.hazmat.primitives.asymmetric import ec

from support.cloud import UNITS
from vitalio.apps.cloud.cluster.plan import Plan
from vitalio.apps.cloud.cluster.reports import Change
from vitalio.apps.cloud.cluster.wishes import apply_edit, seal_edit

KEY = ec.derive_private_key(77, ec.SECP256R1())
PUBLIC = KEY.public_key()


class Store:
    """A plan, and the operator who gives orders through it."""

    def __init__(self, origin="first"):
        self.plan, self.count = Plan(origin=origin, master="c1"), 0

    def upload(self, version, seen=""):
        return self._give(lambda plan: plan.with_upload("north", version, 1), seen, version.digest)

    def give(self, action, version=0, seen="", digest=""):
        return self._give(Change(action=action, name="north", version=version).edit, seen, digest)

    def _give(self, edit, seen, digest):
        seal = seal_edit(self.plan, "north", edit, KEY, seen=seen, own_digest=digest)
        self.plan, self.count = apply_edit(self.plan, "north", edit, seal, PUBLIC), self.count + 1
        return self.plan.wish("north").order(self.plan.origin, self.count, UNITS)


def bring(station, given, units=UNITS):
    """Return the order that then stands."""
    station.order = given
    for unit in units:
        station.workers[unit].order = given
    station.run(1500)
    return station.terminal.order
