"""Runs the parts of an application side by side."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from vitalio.application import Context


def run_together(context: Context, *jobs: Callable[[], None]) -> None:
    """Each gets a thread. If one ends or fails, all stop, so that none runs on without the rest."""

    def run(job: Callable[[], None]) -> None:
        try:
            job()
        finally:
            context.stop.set()

    with ThreadPoolExecutor(len(jobs)) as threads:
        list(threads.map(run, jobs))


def run_with_saver(
    context: Context, saver: Callable[[threading.Event], None], *jobs: Callable[[], None]
) -> None:
    """The saver's event is set only once the jobs have ended, so that their last turn is saved."""
    have_ended = threading.Event()

    def run_jobs() -> None:
        try:
            run_together(context, *jobs)
        finally:
            have_ended.set()

    run_together(context, run_jobs, lambda: saver(have_ended))
