"""What one controller knows and decides. It has no I/O and no clock."""

from dataclasses import replace

from vitalio.apps.cloud.cluster.allocator import Knowledge, allocate
from vitalio.apps.cloud.cluster.failures import Failures
from vitalio.apps.cloud.cluster.plan import Plan
from vitalio.apps.cloud.cluster.reports import (
    Assignment,
    ClusterStatus,
    Duty,
    Liveness,
    UnitReport,
    WitnessReport,
)
from vitalio.apps.cloud.cluster.witness import Witness
from vitalio.apps.cloud.cluster_file import CloudFile
from vitalio.apps.cloud.messages import Overview


class Council:
    """Give it what is heard and read. Whatever `propose` returns, write by compare-and-set."""

    def __init__(self, file: CloudFile, name: str, origin: str, now: int) -> None:
        """`origin` is random, and is used only if this controller writes the very first plan."""
        self._file, self._name, self._origin = file, name, origin
        self._witness = Witness(file.timing, now)
        self._own_units = [unit for unit, each in file.units.items() if each.controller == name]
        self._unit_reports: dict[str, UnitReport] = {}
        self._given: dict[str, tuple[str, int]] = {}
        self._reports: dict[str, WitnessReport] = {}
        self._failures = Failures(file.timing)
        self._read_at: int | None = None
        self._store_since = now
        self._master_had_store_at = now
        self.plan: Plan | None = None

    def beat(self, now: int, is_connected: bool) -> WitnessReport:
        """Return what to tell the other controllers."""
        self._witness.listen(now, is_connected)
        is_running = self._witness.testimony(self._own_units, now)
        units = {unit: self._unit_reports[unit] for unit in is_running if is_running[unit]}
        report = WitnessReport(is_running=is_running, units=units, has_store=self.has_store(now))
        self.hear(self._name, report, now)
        return report

    def hear(self, sender: str, report: WitnessReport, now: int) -> None:
        """Take the report of a controller or an observer."""
        self._witness.hear(sender, now)
        self._reports[sender] = report
        if self.plan and sender == self.plan.master and report.has_store:
            self._master_had_store_at = now

    def assign(self, unit: str, report: UnitReport, now: int) -> Assignment:
        """Take the report of one of this controller's units, and return the reply."""
        self._witness.hear(unit, now)
        self._unit_reports[unit] = report
        plan, overview = self.plan, self.overview(now)
        if not plan:
            return Assignment(overview=overview)
        # A store from a backup counts its allocations again, so a unit's own number proves little.
        latest = plan.origin, plan.allocation
        if latest == self._given.get(unit) == (report.origin, report.allocation):
            return Assignment(overview=overview)
        self._given[unit] = latest
        duties = {
            station: Duty(order=share.order, place=share.places[unit])
            for station, share in plan.shares.items()
            if unit in share.places
        }
        return Assignment(origin=plan.origin, duties=duties, overview=overview)

    def read(self, plan: Plan | None, now: int) -> None:
        """The store has answered, with this plan or with none."""
        if not self.has_store(now):
            self._store_since = now
        if plan and (not self.plan or plan.term != self.plan.term):
            self._master_had_store_at = now
        self._read_at, self.plan = now, plan

    def has_store(self, now: int) -> bool:
        return self._read_at is not None and now - self._read_at < self._file.timing.silence_ms

    def propose(self, now: int) -> Plan | None:
        """Call it just after `read`."""
        plan = self.plan
        if not plan:
            first = next(iter(self._file.controllers))
            may_begin = first == self._name or self._witness.is_silent(first, now)
            return Plan(origin=self._origin, master=self._name) if may_begin else None
        if plan.master == self._name:
            known = self.knowledge(now)
            failed_at = self._failures.update(plan, known.reports, now)
            allocated = allocate(self._file, plan, replace(known, failed_at=failed_at))
            return None if allocated is plan else allocated
        # When the store comes back, the master gets time to find it too.
        lost_for_ms = now - max(self._master_had_store_at, self._store_since)
        if self._witness.is_silent(plan.master, now) or lost_for_ms >= 2 * self._silence_ms:
            return plan.model_copy(update={"master": self._name, "term": plan.term + 1})
        return None

    def knowledge(self, now: int) -> Knowledge:
        """A unit has stopped if its controller or an observer says so, and none says otherwise.

        So a unit whose controller is silent keeps its stations until an observer speaks.
        """
        fresh = {n: each for n, each in self._reports.items() if self._witness.is_heard(n, now)}
        observers = [each for name, each in fresh.items() if name in self._file.observers]
        liveness: dict[str, Liveness] = {}
        reports = {}
        for unit, entry in self._file.units.items():
            controller = fresh.get(entry.controller)
            witnesses = [controller, *observers] if controller else observers
            said = [each.is_running[unit] for each in witnesses if unit in each.is_running]
            liveness[unit] = "running" if any(said) else "stopped" if said else "unknown"
            if controller and unit in controller.units:
                reports[unit] = controller.units[unit]
        return Knowledge(liveness, reports)

    def overview(self, now: int) -> Overview:
        plan, is_heard = self.plan, self._witness.is_heard
        has_master = plan and self.has_store(now) and is_heard(plan.master, now)
        return Overview(
            master=plan.master if plan and has_master else None,
            allocation=plan.allocation if plan else 0,
            controllers={name: is_heard(name, now) for name in self._file.controllers},
            observers={name: is_heard(name, now) for name in self._file.observers},
        )

    def status(self, now: int) -> ClusterStatus:
        known = self.knowledge(now)
        return ClusterStatus(
            controller=self._name,
            has_store=self.has_store(now),
            overview=self.overview(now),
            plan=self.plan,
            liveness=dict(known.liveness),
            units=dict(known.reports),
        )

    @property
    def _silence_ms(self) -> int:
        return self._file.timing.silence_ms
