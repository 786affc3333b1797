"""The recipes are well formed and agree with the product. tests/flows/test_serving.py runs compose's."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import dask
import httpx
import pytest
import typer
import yaml
from dask.utils import parse_bytes

import radcore
from radcore.flows.cli import build_app
from radcore.flows.config.study_file import checked
from radcore.flows.services.dask_settings import LOOPBACK, SCHEDULER_NEEDS, WORKER_NEEDS
from tests.studies import clean_environment, free_port, listening, started

DEPLOY = Path(__file__).parents[2] / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
KUBERNETES = {part["kind"]: part for part in yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text())}


def test_every_radcore_command_parses():
    pod = KUBERNETES["CronJob"]["spec"]["jobTemplate"]["spec"]["template"]["spec"]
    script = shlex.split((DEPLOY / "slurm" / "submit.sh").read_text().splitlines()[-1])[1:]
    commands = typer.main.get_command(build_app()).commands
    for program, name, *rest in (
        COMPOSE["services"]["study"]["command"],
        pod["containers"][0]["args"],
        script,
    ):
        assert program == "radcore" and commands[name].make_context(name, rest).params["source"].endswith(
            ".toml"
        )
    subprocess.run(["bash", "-n", DEPLOY / "slurm" / "submit.sh"], check=True)


def test_every_study_file_is_valid():
    texts = [path.read_text() for path in DEPLOY.rglob("*.toml")] + [
        *KUBERNETES["ConfigMap"]["data"].values()
    ]
    assert [len(checked(tomllib.loads(text)).input) for text in texts] == [1, 1, 1]


def test_ports_are_on_loopback_and_nothing_runs_as_root():
    ports = [port for service in COMPOSE["services"].values() for port in service.get("ports", ())]
    assert ports and all(port.startswith("127.0.0.1:") for port in ports)
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    assert int(re.findall(r"^USER (\d+)$", dockerfile, re.M)[-1]) > 0
    for line in re.findall(r"^COPY (.*) \S+$", dockerfile, re.M):
        assert all((DEPLOY.parent / name).exists() for name in line.split())


@pytest.mark.parametrize("name", ["Dockerfile", "compose.yaml", "kubernetes.yaml"])
def test_images_have_this_version(name):
    assert set(re.findall(r"radcore:(\d[\w.]*)", (DEPLOY / name).read_text())) == {radcore.__version__}


def test_the_prefect_deployment_names_the_flow(tmp_path):
    # In a process of its own, because importing Prefect sets up logging.
    script = """if True:
        import inspect, sys, yaml
        from prefect.cli.deploy._models import PrefectYamlModel
        from prefect.flows import load_flow_from_entrypoint
        (deployment,) = PrefectYamlModel(**yaml.safe_load(open(sys.argv[1]))).deployments
        flow = load_flow_from_entrypoint(deployment.entrypoint)
        inspect.signature(flow.fn).bind(**deployment.parameters)
        print(flow.name)
    """
    command = [sys.executable, "-c", script, DEPLOY / "prefect.yaml"]
    assert subprocess.check_output(command, env=clean_environment(tmp_path), text=True) == "radcore-study\n"


def test_every_image_is_pinned():
    images = [service["image"] for service in COMPOSE["services"].values()]
    images += re.findall(r"^FROM (\S+)", (DEPLOY / "Dockerfile").read_text(), re.M)
    assert all(re.search(r":\d+\.\d+\.\d+|seaweedfs:\d+\.\d+$", image) for image in images)


def container(role):
    (own,) = KUBERNETES["DaskCluster"]["spec"][role]["spec"]["containers"]
    return own["args"], {variable["name"]: variable["value"] for variable in own["env"]}


@pytest.mark.parametrize(("role", "needs"), [("scheduler", SCHEDULER_NEEDS), ("worker", WORKER_NEEDS)])
def test_dask_gets_the_settings_that_a_study_needs(role, needs):
    service = COMPOSE["services"][role]
    for arguments, variables in (container(role), (service["command"], service["environment"])):
        settings = dask.config.collect_env(variables)
        assert {key: dask.config.get(key, config=settings) for key in needs} == needs
        assert role == "scheduler" or f"--dashboard-address={LOOPBACK}" in arguments


def test_a_kubernetes_worker_may_use_all_the_memory_of_its_pod():
    (worker,) = KUBERNETES["DaskCluster"]["spec"]["worker"]["spec"]["containers"]
    (limit,) = (word.partition("=")[2] for word in worker["args"] if word.startswith("--memory-limit"))
    assert parse_bytes(limit) == parse_bytes(worker["resources"]["limits"]["memory"])


def test_the_kubernetes_scheduler_answers_the_autoscaler_and_its_probe(tmp_path):
    (arguments, variables), port = container("scheduler"), free_port()
    loopback = ("--host", "127.0.0.1", "--port", 0, "--dashboard-address", f"127.0.0.1:{port}")
    with started(
        *arguments, *loopback, cwd=tmp_path, env=clean_environment(tmp_path, **variables)
    ) as scheduler:
        scheduler.until(lambda: "Scheduler at" in scheduler.output and listening(port), "it listened")
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client:
            assert client.get("/health").status_code == 200
            assert client.get("/api/v1/adaptive_target").json() == {"workers": 0}


def test_the_network_policy_admits_the_study_and_the_deadline_allows_its_attempts():
    job = KUBERNETES["CronJob"]["spec"]["jobTemplate"]["spec"]
    admitted = [
        peer["podSelector"]["matchLabels"]
        for peer in KUBERNETES["NetworkPolicy"]["spec"]["ingress"][0]["from"]
    ]
    assert job["template"]["metadata"]["labels"] in admitted
    study = checked(tomllib.loads(KUBERNETES["ConfigMap"]["data"]["nightly.toml"]))
    assert (job["backoffLimit"] + 1) * study.time_limit < job["activeDeadlineSeconds"] < 86400
