"""Keep a schedule from replaying the slots that it missed, and from holding its alerts back."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

import httpx
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.sorting import FlowRunSort
from prefect.events import emit_event
from prefect.exceptions import PrefectException
from prefect.states import Cancelled, Crashed

# Seconds between looks at the schedule. Prefect's runner looks every ten.
_POLL = 5


@contextmanager
def catching_up_once(deployment: UUID) -> Iterator[None]:
    """Of the slots that are overdue, now or within the block, all but the latest are skipped."""
    stopped = threading.Event()

    def keep_skipping() -> None:
        while not stopped.wait(_POLL):
            # The runner meets the same fault of the server, and reports it.
            with suppress(httpx.HTTPError, PrefectException):
                skip_missed_slots(deployment)

    if skipped := skip_missed_slots(deployment):
        print(f"Skipped {skipped} missed runs; one run catches up.", flush=True)
    threading.Thread(target=copy_context().run, args=(keep_skipping,), daemon=True).start()
    try:
        yield
    finally:
        stopped.set()


def skip_missed_slots(deployment: UUID) -> int:
    """Gives their number. Runs that someone asked for by hand stay."""
    overdue = _filter(
        deployment,
        ["SCHEDULED"],
        tags={"all_": ["auto-scheduled"]},
        expected_start_time={"before_": datetime.now(UTC)},
    )
    skipped: set[UUID] = set()
    with get_client(sync_client=True) as client:
        while True:
            page = client.read_flow_runs(flow_run_filter=overdue, sort=FlowRunSort.EXPECTED_START_TIME_DESC)
            missed = {run.id for run in page[1:]} - skipped
            if not missed:
                return len(skipped)
            for run_id in missed:
                client.set_flow_run_state(run_id, Cancelled(name="Skipped", message="A later run is due."))
            skipped |= missed


def close_abandoned_runs(deployment: UUID) -> None:
    """For a server of our own that has just started, whose runs all ended with the last `serve`."""
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=_filter(deployment, ["PENDING", "RUNNING"])):
            client.set_flow_run_state(run.id, Crashed(message="radcore serve was killed."), force=True)
            if run.state_id:
                _announce(run.id, run.state_id)


def release_alerts(run: FlowRun | None) -> None:
    """Let Prefect's automations see a run that was put on the schedule within the last five minutes.

    The server holds an event back, for 15 minutes, until it has seen that of the state before. But its
    scheduler makes a run's first state without an event.
    """
    if run and run.auto_scheduled:
        with suppress(httpx.HTTPError, PrefectException), get_client(sync_client=True) as client:
            _announce(run.id, min(client.read_flow_run_states(run.id), key=lambda state: state.timestamp).id)


def _announce(run: UUID, state: UUID) -> None:
    """An event in place of one that this server has not seen. A state's event has the state's id."""
    emit_event("radcore.state.announced", {"prefect.resource.id": f"radcore.run.{run}"}, id=state)


def _filter(deployment: UUID, states: list[str], **more: Any) -> FlowRunFilter:
    criteria = {"deployment_id": {"any_": [deployment]}, "state": {"type": {"any_": states}}, **more}
    return FlowRunFilter.model_validate(criteria)
