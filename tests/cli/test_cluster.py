"""A batch on a real Dask cluster on this machine."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
from cli.running import COMMAND, fails, posix_only, succeeds
from cli.trees import names_in, write_master

distributed = pytest.importorskip("distributed")


@posix_only
def test_a_batch_survives_a_killed_worker():
    for seed in range(16):
        write_master(f"shots/{seed}.exr", seed, side=300)
    Path("shots/bad.exr").write_text("junk")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        workers = client.run(os.getpid)
        on_cluster = ("--scheduler", cluster.scheduler_address, "--json")
        process = subprocess.Popen(
            (*COMMAND, "encode", "shots", "out", "--effort", "3", *on_cluster),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        while not any(Path("out").glob("*.jpg")):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.005)
        busy = next(address for address, tasks in client.processing().items() if tasks)
        os.kill(workers[busy], signal.SIGKILL)
        assert len(names_in("out")) < 16
        output, errors = process.communicate(timeout=200)
        facts = json.loads(output)
        assert (facts["done"] + facts["skipped"], facts["failed"], process.returncode) == (16, 1, 1)
        assert all(line.startswith("hdrcodec: ") for line in errors.splitlines())
        assert len(names_in("out")) == 16
        Path("shots/bad.exr").unlink()
        assert json.loads(succeeds("verify", "out", "shots", *on_cluster).stdout)["done"] == 16


def test_an_address_that_names_no_scheduler_gets_one_line():
    write_master("shots/a.exr")
    assert "no Dask scheduler" in fails("encode", "shots", "--scheduler", "nonsense://")
