"""A logic unit's work for one station. Frames and the time go in, and a frame comes out."""

from collections.abc import Callable, Iterable, Mapping

from pydantic import ValidationError

from vitalio.apps.cloud.cluster.logic import Logic
from vitalio.apps.cloud.cluster.reports import StationReport
from vitalio.apps.cloud.messages import (
    Answer,
    Event,
    Job,
    Order,
    Overview,
    Result,
    Task,
    Version,
    terms_of,
)
from vitalio.errors import InputError
from vitalio.peer.link import PeerLink
from vitalio.site.site import Site

NO_TERMINAL = "its field terminal does not answer"
OLD_TERMINAL = "its field terminal is of an earlier release. Upgrade it"
STILL_STOPPED = "the station was stopped before the last order, and stays so until `start`"


class Worker:
    """`order`, `overview` and `library` may be replaced at any time, from another thread."""

    def __init__(
        self, site: Site, unit: str, key: bytes, order: Order, random: Callable[[int], bytes]
    ) -> None:
        self._unit = unit
        self._link = PeerLink(terms_of(site, unit), key, is_caller=True, random=random)
        self._asked_for: tuple[Version, ...] = ()
        self.order = order
        self.overview: Overview | None = None
        self.library: Mapping[Version, Logic] = {}
        self.report = StationReport(role="waiting", problem=NO_TERMINAL)

    @property
    def needs(self) -> set[Version]:
        """The terminal may still be on a version that the order has left behind."""
        return {*filter(None, (self.order.live, self.order.trial)), *self._asked_for}

    def turn(self, frames: Iterable[bytes], now: int) -> bytes | None:
        """Answer the newest task."""
        for frame in frames:
            self._link.receive(frame, now)
        try:
            task = Task.model_validate(self._link.read(now))
        except ValidationError:
            self.report = StationReport(role="waiting", problem=NO_TERMINAL)
        else:
            # The first release's terminal proves nothing dropped, and keeps no trains.
            if "record" in task.model_fields_set:
                self._answer(task, now)
            else:
                self.report = StationReport(role="waiting", problem=OLD_TERMINAL)
        return self._link.speak(now)

    def _answer(self, task: Task, now: int) -> None:
        self._asked_for = tuple(job.version for job in (task.live, task.trial) if job)
        problems: list[str] = []
        refusals: tuple[Event, ...] = ()
        if task.requests and task.live and (logic := self.library.get(task.live.version)):
            task, refusals = logic.screen(task)
        live, trial = (self._compute(job, task, problems) for job in (task.live, task.trial))
        if live and refusals:
            live = live.model_copy(update={"events": (*live.events, *refusals)})
        # Where both do not fit in a frame, the trial gives way.
        for results in ((live, trial), (live, None), (None, None)):
            live, trial = results
            answer = Answer(
                run=task.run,
                round=task.round,
                order=self.order,
                live=live,
                trial=trial,
                overview=self.overview,
                replays=True,
            )
            try:
                self._link.publish(answer.model_dump(mode="json"), now)
                break
            except InputError as error:
                problems.append(str(error))
        order = self.order
        is_taken = order.seal is not None and order.seal.id == task.order_id
        is_stopped = task.is_stopped and not task.live and (is_taken or not order.is_running)
        if is_stopped and order.is_running:
            problems.append(STILL_STOPPED)
        role = "active" if task.obeyed == self._unit else "standby"
        if live and task.misfit:
            role, problems = "waiting", [task.misfit]
        self.report = StationReport.model_validate(
            {
                "role": role if live else "stopped" if is_stopped else "waiting",
                "live": task.live and task.live.version.number,
                "trial": task.trial and task.trial.version.number,
                "differences": task.differences,
                "order_id": task.order_id,
                "problem": problems[0] if problems else "",
            }
        )

    def _compute(self, job: Job | None, task: Task, problems: list[str]) -> Result | None:
        if not job:
            return None
        logic = self.library.get(job.version)
        if not logic:
            problems.append(f"it lacks version {job.version.number}")
            return None
        try:
            return logic.step(job, task)
        except Exception as error:  # One version's fault must not stop the unit's other work.
            problems.append(f"version {job.version.number} failed: {error!r:.200}")
            return None
