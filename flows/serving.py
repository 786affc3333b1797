"""Serve a study to Prefect on a schedule."""

import os
import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from typing import Any
from zoneinfo import ZoneInfo

from radcore.core.errors import InputError
from radcore.core.wording import counted, printable
from radcore.flows.alerts import Alerts, reason_of
from radcore.flows.config.durations import seconds_of
from radcore.flows.config.loaded_study import load_study
from radcore.flows.console.progress import Progress
from radcore.flows.launch import stopping_cleanly
from radcore.flows.services.cluster import check_available
from radcore.flows.services.lifeline import SERVE_VARIABLE
from radcore.flows.services.prefect_home import Served
from radcore.flows.services.prefect_server import prefect_api
from radcore.io.files.remote import redact
from radcore.tasks.store.files import StoreError, holds_secret
from radcore.tasks.store.zarr_store import create_store, find_store


@dataclass(frozen=True)
class Schedule:
    cron: str | None
    seconds: float | None
    timezone: str

    @classmethod
    def parse(cls, cron: str | None, interval: str | None, timezone: str) -> "Schedule":
        if (cron is None) == (interval is None):
            raise InputError("a schedule is either --cron or --interval", "Give exactly one.")
        try:
            ZoneInfo(timezone)
        except (LookupError, ValueError, OSError):
            cause = f"there is no time zone {timezone!r}"
            raise InputError(cause, "Give one such as Europe/Paris.", place="--timezone") from None
        return cls(cron, None if interval is None else seconds_of(interval, "--interval"), timezone)

    def __str__(self) -> str:
        return f"every {self.seconds:g} s" if self.seconds else f"at {self.cron!r} ({self.timezone})"

    def for_prefect(self) -> Any:
        from prefect.schedules import Cron, Interval

        if self.seconds:
            return Interval(timedelta(seconds=self.seconds))
        try:
            return Cron(str(self.cron), timezone=self.timezone)
        except ValueError:
            remedy = 'Give minute, hour, day, month and weekday, such as "0 2 * * *".'
            raise InputError(f"{self.cron!r} is not a cron schedule", remedy, place="--cron") from None


def serve(
    source: str, schedule: Schedule, store: str | None, scheduler: str | None, workers: int | None, port: int
) -> None:
    """Check the study once, then run it as scheduled, one run at a time, until interrupted."""
    alerts = Alerts(source, Progress().warn)
    try:
        _serve(source, schedule, store, scheduler, workers, port, alerts.is_set)
    except Exception as error:
        # After a reboot nobody may be watching, and no run would start to say so.
        alerts.send("failed", f"FAILED: it is not being served: {reason_of(error)}")
        raise


def _serve(
    source: str,
    schedule: Schedule,
    store: str | None,
    scheduler: str | None,
    workers: int | None,
    port: int,
    has_webhook: bool,
) -> None:
    if holds_secret(source):
        remedy = "Give credentials in the environment: Prefect shows a flow's parameters."
        raise InputError("the URL holds a password or a query", remedy, redact(source))
    overrides = {"store": store, "cluster": {"scheduler": scheduler, "workers": workers}}
    study = load_study(source, overrides, look_in_store=False)
    check_available(study.cluster)
    with suppress(StoreError):
        find_store(str(study.store))
    name = re.sub(r"[^\w.-]+", "-", study.name)
    served = Served(name, study.source, study.settings.name is not None)
    with stopping_cleanly(), prefect_api(served, port=port, first=schedule.for_prefect) as server:
        import prefect
        from prefect.types.entrypoint import EntrypointType

        from radcore.flows.pipeline import FLOW_NAME, study_flow
        from radcore.flows.services.backlog import catching_up_once, close_abandoned_runs

        try:
            create_store(str(study.store))
        except StoreError as error:
            print(printable(f"warning: {error} Each run will try it."), file=sys.stderr)
        deployment: Any = study_flow.to_deployment(
            name,
            schedule=schedule.for_prefect(),
            parameters={
                "study": study.source,
                "store": study.store,
                "scheduler": scheduler,
                "workers": workers,
            },
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        deployment_id = deployment.apply()
        if server.own:
            close_abandoned_runs(deployment_id)
        print(printable(f"Serving {FLOW_NAME}/{name} {schedule}, into {study.store}"))
        print(f"Prefect UI: {server.address}", flush=True)
        if server.own:
            webhook = "a webhook" if has_webhook else "no webhook"
            print(f"Alerts: {webhook}, and {counted(server.automations, 'automation')} in Prefect")
            print(printable(f"Its login is in {server.login}"), flush=True)
        os.environ[SERVE_VARIABLE] = str(os.getpid())
        with catching_up_once(deployment_id):
            prefect.serve(deployment, print_starting_message=False, limit=1)
