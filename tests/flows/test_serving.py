"""Studies on the services of the compose recipe, and on the Prefect server that radcore starts."""

import json
import signal
import time
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from radcore import InputError
from radcore.flows.serving import Schedule
from tests.deploy.compose import DEPLOY, SECRET, add_automation, compose_services, deletion_denied
from tests.studies import (
    HOOK_SECRET,
    QUICK,
    SMALL,
    TINY,
    assert_same_ranking,
    clean_environment,
    finished_results,
    free_port,
    run_here,
    started,
    wait_for,
    webhook_listener,
    write_heave,
    write_study,
)


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    with compose_services(tmp_path_factory.mktemp("services")) as running:
        yield running


def ask(services, kind, **filters):
    return services.prefect.post(f"/{kind}/filter", json=filters).raise_for_status().json()


def keys_in(services, prefix):
    pages = services.s3.get_paginator("list_objects_v2").paginate(Bucket="studies", Prefix=prefix)
    return {item["Key"]: item["LastModified"] for page in pages for item in page.get("Contents", ())}


def command(services, folder, *arguments, **more):
    """The exit code and the output."""
    with started("radcore", *arguments, cwd=folder, env=services.env | more) as process:
        return process.wait(300), process.output


def test_separate_services_give_the_local_ranking_and_keep_credentials_out(services, tmp_path):
    services.s3.upload_file(str(write_study(tmp_path).with_name("cylinder.nc")), "studies", "in/cylinder.nc")
    limited = SMALL + "[limits]\nerror = 1e-6"
    remote = write_study(tmp_path, limited, top='input = "s3://studies/in/*.nc"', name="remote.toml")
    arguments = ("study", remote, "--store", "s3://studies/store", "--scheduler", services.scheduler)
    with started("radcore", *arguments, cwd=tmp_path, env=services.env) as study:
        run_here(tmp_path / "study.toml", tmp_path / "local")
        assert study.wait(300) == 1 and "Traceback" not in (output := study.output), study.output
    with started("radcore", "rank", "s3://studies/store", "--json", cwd=tmp_path, env=services.env) as rank:
        warning, _, printed = rank.succeeds().partition("\n")
    rows = json.loads(printed)
    assert "above limits.error" in warning
    assert_same_ranking(rows, tmp_path / "local")

    (run,) = ask(services, "flow_runs", flows={"name": {"any_": ["radcore-study"]}})
    # The broken limit fails the flow, so that alerts fire, but only after the ranking is stored.
    assert run["state_type"] == "FAILED" and "above limits.error" in run["state"]["message"]
    stages = {"prepare", "kernels", "identify", "assemble", "reduce", "sweep", "rank", "publish"}
    wait_for(lambda: {task["name"] for task in ask(services, "task_runs")} >= stages, "the stages", pause=0.3)
    (artifact,) = ask(services, "artifacts", artifacts={"type": {"any_": ["table"]}})
    assert [row["id"] for row in json.loads(artifact["data"])] == [row["id"] for row in rows]
    logs = ask(services, "logs")
    assert any("7 to compute" in line["message"] for line in logs)

    records = [key for key in keys_in(services, "store/") if key.count("/") <= 3]
    stored = [services.s3.get_object(Bucket="studies", Key=key)["Body"].read() for key in records]
    assert len(stored) > 5 and SECRET not in str([output, run, artifact, logs, stored])


def test_the_recipes_schedule_fails_its_limits_and_every_alert_fires_at_once(services, tmp_path):
    study = tmp_path / "nightly.toml"
    recipe = (DEPLOY / "studies" / "nightly.toml").read_text()
    study.write_text(recipe.replace("/data/", "") + TINY)
    write_heave(tmp_path / "hull.nc")
    for name in ("tasks", "flows"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the user\\'s own module was imported')")
    arguments = [word.replace("--cron=0 2 * * *", "--interval=5s") for word in services.study]
    arguments[arguments.index("/studies/nightly.toml")] = study
    with webhook_listener() as own, webhook_listener() as prefects:
        add_automation(services.prefect, prefects.url)
        with started(*arguments, cwd=tmp_path, env=services.env | {"RADCORE_WEBHOOK": own.url}) as serve:
            serve.until(lambda: own.messages, "the first run ended")
            # Prefect would hold the events of this run back for 15 minutes.
            wait_for(lambda: prefects.messages, "its automation", 60)
            assert "Prefect UI: http://127.0.0.1:" in serve.output
            assert services.addresses() == {"127.0.0.1"}
            serve.family()
            serve.send_signal(signal.SIGTERM)
            serve.wait(60)
            wait_for(lambda: not serve.survivors(), "its processes to end", 30)
    assert "limits.passive" in own.messages[0]["text"] and prefects.messages[0]["state"] == "Failed"
    assert "nightly/reports/nightly/report.html" in keys_in(services, "nightly/")
    assert HOOK_SECRET not in str([serve.output, ask(services, "logs"), ask(services, "flow_runs")])


def test_on_s3_a_killed_study_resumes_and_a_prune_says_what_it_could_remove(services, tmp_path):
    store = "s3://studies/killed"
    arguments = ("study", write_study(tmp_path), "--store", store, *QUICK)
    with started("radcore", *arguments, cwd=tmp_path, env=services.env) as run:
        run.until(lambda: len(keys_in(services, "killed/results/models/")) > 1, "the first model")
        run.kill()
    kept = keys_in(services, "killed/results/")
    code, output = command(services, tmp_path, *arguments)
    assert code == 0 and "ended without a word" in output and "tasks: 0 reused" not in output
    assert kept.items() <= keys_in(services, "killed/results/").items()

    before = keys_in(services, "killed/")
    with deletion_denied(services.s3):
        code, output = command(services, tmp_path, "prune", store, "--keep", 1)
    assert code == 1 and "cannot be pruned" in output and "Removed" not in output
    assert before.keys() <= keys_in(services, "killed/").keys()
    code, output = command(services, tmp_path, "prune", store, "--keep", 1)
    assert code == 0 and "Removed 1 run and" in output
    # Of the kernels and fits, only the markers of their groups are left.
    kinds = ("kernels", "fits", "models")
    assert [len(keys_in(services, f"killed/results/{kind}/")) for kind in kinds] == [1, 1, 8]
    code, output = command(services, tmp_path, *arguments, S3FS_LOGGING_LEVEL="DEBUG")
    assert code == 0 and " 0 to run" in output and "Waiting" not in output
    assert 10 < output.count("CALL: ") <= 76


def test_our_server_needs_its_secret_and_a_killed_serve_ends_its_run_and_catches_up_once(tmp_path):
    port, study = free_port(), write_study(tmp_path, '[[methods]]\nname = "passive"\norders = 14')
    # The run's worker never ends this fit, so the run is there to be orphaned.
    env = clean_environment(
        tmp_path,
        PREFECT_RUNNER_POLL_FREQUENCY="1",
        PREFECT_RUNNER_PREFETCH_SECONDS="0",
        PYTHONPATH=str(Path(__file__).parents[2]),
        DASK_DISTRIBUTED__WORKER__PRELOAD='["tests.toy_fit"]',
    )
    arguments = ("serve", study, "--interval", "5s", "--store", "store", "--workers", "1", "--port", port)
    api = f"http://127.0.0.1:{port}/api/flow_runs/filter"

    def states(*login):
        runs = httpx.post(
            api, auth=login, json={"sort": "EXPECTED_START_TIME_ASC"}, trust_env=False, timeout=60
        )
        return [run["state_name"] for run in runs.json()]

    def is_up():
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{port}/api/health", trust_env=False).is_success

    # What a release's `study` left in a home: a note that the block types are there, which they are not.
    quiet = {"PREFECT_API_BLOCKS_REGISTER_ON_START": "false", "PREFECT_SERVER_UI_ENABLED": "false"}
    (home := tmp_path / "prefect-0").mkdir()
    first = ("prefect", "server", "start", "--host", "127.0.0.1", "--port", port)
    with started(*first, cwd=tmp_path, env=env | quiet | {"PREFECT_HOME": str(home)}) as server:
        # Prefect writes the note before it answers. Where it keeps it differs between its versions.
        server.until(is_up, "it answered")
    with started("radcore", *arguments, cwd=tmp_path, env=env) as serve:
        serve.until(lambda: "Its login is in" in serve.output, "it served")
        secret = Path(serve.output.split("Its login is in ")[1].splitlines()[0])
        assert secret.stat().st_mode & 0o077 == 0 and secret.read_text().strip() not in serve.output
        assert httpx.post(api, trust_env=False, timeout=60).status_code == 401
        login, base = tuple(secret.read_text().strip().split(":")), api.removesuffix("/flow_runs/filter")
        with httpx.Client(base_url=base, auth=login, trust_env=False, timeout=60) as client:
            add_automation(client, f"http://127.0.0.1:{port}/api/health")
        preflight = {"Origin": "http://127.0.0.1:1", "Access-Control-Request-Method": "POST"}
        answer = httpx.options(api, headers=preflight, trust_env=False, timeout=60)
        assert "access-control-allow-origin" not in answer.headers
        serve.until(lambda: finished_results(tmp_path / "store", "problems"), "the first run")
        wait_for(lambda: len(serve.family()) >= 4, "its worker", pause=0.3)
        serve.kill()
        wait_for(lambda: not serve.survivors(), "its run to end", 30)
    time.sleep(10)
    own = {"PREFECT_SERVER_API_AUTH_STRING": "me:mine"}
    with started("radcore", *arguments, cwd=tmp_path, env=env | own) as serve:
        serve.until(lambda: "one run catches up" in serve.output, "it skipped the missed runs")
        found = states("me", "mine")
    assert "and 1 automation in Prefect" in serve.output
    assert "Crashed" in found and found.count("Skipped") >= 2


@pytest.mark.parametrize(("text", "seconds"), [("90", 90), ("30m", 1800), ("1.5 h", 5400), ("1D", 86400)])
def test_intervals(text, seconds):
    assert Schedule.parse(None, text, "UTC").seconds == seconds


@pytest.mark.parametrize(
    "given",
    [
        (None, None, "UTC"),
        ("* * * * *", "5", "UTC"),
        (None, "0", "UTC"),
        (None, "5y", "UTC"),
        ("x", None, "Mars"),
    ],
)
def test_bad_schedules(given):
    with pytest.raises(InputError):
        Schedule.parse(*given)
