"""The services of deploy/compose.yaml as plain processes, with their own commands and settings.

Docker Compose reads the file. Only addresses and folders are changed, so that everything is on loopback.
"""

import json
import re
import shutil
import subprocess
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import boto3
import httpx
import psutil
import pytest

from tests.studies import clean_environment, free_port, listening, started, wait_for

DEPLOY = Path(__file__).parents[2] / "deploy"
SECRET = "not-a-real-secret-8f31"
LOGIN = ("me", "mine")
NO_DELETION = {
    "Version": "2012-10-17",
    "Statement": [
        {
            "Effect": "Deny",
            "Principal": "*",
            "Action": "s3:DeleteObject",
            "Resource": "arn:aws:s3:::studies/*",
        }
    ],
}


@contextmanager
def compose_services(root):
    """All but `study`, whose command is given for the test to run."""
    for program in ("weed", "docker-compose"):
        if not shutil.which(program):
            pytest.skip(f"{program} is absent")
    ports = {name: free_port() for name in ("4200", "8333", "8786")}
    recipe = _on_loopback(root, ports)
    image = dict(re.findall(r"^(?:ENV|   ) (\w+)=(\S+)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE))
    image |= {"PREFECT_SERVER_UI_STATIC_DIRECTORY": str(root / "ui"), "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    host = ("--host", "127.0.0.1")
    binding = {
        "prefect": ("--port", ports["4200"]),
        "storage": _storage_flags(ports["8333"]),
        "scheduler": host,
        "worker": host,
    }
    with ExitStack() as stack:
        running = []
        stack.callback(_remove_sockets, binding["storage"])

        def start(name):
            env = clean_environment(root, **image) | recipe[name]["environment"]
            words = [
                *(["weed"] if name == "storage" else []),
                *recipe[name]["command"],
                *binding.get(name, ()),
            ]
            running.append(stack.enter_context(started(*words, cwd=root / name, env=env)))
            return running[-1]

        servers = {"8333": start("storage"), "8786": start("scheduler"), "4200": start("prefect")}
        for _ in range(recipe["worker"]["deploy"]["replicas"]):
            start("worker")
        for port, server in servers.items():
            server.until(lambda port=port: listening(ports[port]), f"{server.args[0]} listened")
        start("bucket").succeeds()
        env = clean_environment(root, **image) | recipe["study"]["environment"]
        keys = {"aws_access_key_id": "testing", "aws_secret_access_key": SECRET}
        prefect = httpx.Client(base_url=env["PREFECT_API_URL"], auth=LOGIN, trust_env=False, timeout=60)
        wait_for(lambda: prefect.get("/health").is_success, "Prefect")
        yield SimpleNamespace(
            env=env,
            study=recipe["study"]["command"],
            scheduler=f"tcp://127.0.0.1:{ports['8786']}",
            s3=boto3.client("s3", "us-east-1", endpoint_url=env["AWS_ENDPOINT_URL"], **keys),
            prefect=stack.enter_context(closing(prefect)),
            addresses=lambda: _listening_addresses(running),
        )


@contextmanager
def deletion_denied(s3):
    s3.put_bucket_policy(Bucket="studies", Policy=json.dumps(NO_DELETION))
    try:
        yield
    finally:
        s3.delete_bucket_policy(Bucket="studies")


def add_automation(prefect, url):
    """As a user would click it together: when a scheduled run fails, call a webhook."""
    kind = prefect.get("/block_types/slug/webhook").raise_for_status().json()["id"]
    wanted = {"block_schemas": {"block_type_id": {"any_": [kind]}}}
    schema = prefect.post("/block_schemas/filter", json=wanted).json()[0]["id"]
    block = {"name": "hook", "block_type_id": kind, "block_schema_id": schema, "data": {"url": url}}
    action = {
        "type": "call-webhook",
        "block_document_id": prefect.post("/block_documents/", json=block).json()["id"],
        "payload": '{"state": "{{ flow_run.state.name }}"}',
    }
    trigger = {"type": "event", "posture": "Reactive", "threshold": 1, "expect": ["prefect.flow-run.Failed"]}
    trigger["match_related"] = {"prefect.resource.role": "deployment"}
    automation = {"name": "alert", "trigger": trigger, "actions": [action]}
    prefect.post("/automations/", json=automation).raise_for_status()


def _on_loopback(root, ports):
    given = {
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "PREFECT_LOGIN": ":".join(LOGIN),
    }
    command = ["docker-compose", "--file", DEPLOY / "compose.yaml", "config", "--format", "json"]
    text = subprocess.check_output(command, env=clean_environment(root, **given), text=True)
    text = re.sub(r"(?<=//)(storage|prefect|scheduler)(?=:)|0\.0\.0\.0", "127.0.0.1", text)
    text = re.sub(rf"(?<=[:\"])({'|'.join(ports)})\b", lambda found: str(ports[found[0]]), text)
    return json.loads(text.replace("-dir=/data", "-dir=."))["services"]


def _storage_flags(s3_port):
    ports = [f"-{part}.port{kind}" for part in ("master", "volume", "filer") for kind in ("", ".grpc")]
    return [
        *("-ip=127.0.0.1", "-ip.bind=127.0.0.1", f"-s3.port={s3_port}", "-s3.port.iceberg=0"),
        *(f"{flag}={free_port()}" for flag in (*ports, "-s3.port.grpc")),
        *("-s3.localSocket=s3.sock", "-filer.localSocket=filer.sock"),
    ]


def _remove_sockets(flags):
    """SeaweedFS makes one in /tmp for each gRPC port, and a killed one leaves them."""
    for flag in flags:
        for file in Path("/tmp").glob(f"seaweedfs-*-grpc-{flag.rpartition('=')[2]}.sock"):
            file.unlink()


def _listening_addresses(running):
    addresses = set()
    for own in running:
        with suppress(psutil.Error):
            for process in (psutil.Process(own.pid), *own.family()):
                addresses |= {c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"}
    return addresses
