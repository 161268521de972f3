"""A batch on a real Dask cluster on this machine."""

import json
import os
import shutil
import signal
import subprocess
import time
from argparse import Namespace
from pathlib import Path

import pytest
from cli.running import COMMAND, fails, posix_only, run, succeeds
from cli.trees import names_in, write_master

from hdrcodec._batch import cluster as batch_cluster
from hdrcodec._batch import confirming
from hdrcodec._batch.task import Outcome, Task
from hdrcodec._files.job import Settings

distributed = pytest.importorskip("distributed")
SETTINGS = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0, "silence_logs": 50}


@posix_only
def test_a_batch_survives_a_killed_worker():
    for seed in range(16):
        write_master(f"shots/{seed}.exr", seed, side=300)
    Path("shots/bad.exr").write_text("junk")
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **SETTINGS) as cluster,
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


@pytest.fixture
def threads():
    """A cluster whose worker is in this process, so that a test can change what it does."""
    settings = SETTINGS | {"protocol": "tcp://", "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **settings) as cluster:
        yield cluster


def change_a_byte(path):
    """Its size and date stay."""
    status, data = path.stat(), bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def replace_by_a_copy(path):
    Path(shutil.copy(path, path.with_name("copy"))).replace(path)


@pytest.mark.parametrize(
    ("command", "name", "mishap", "cause"),
    [
        ("encode shots new", "new/a.exr.jpg", Path.unlink, "missing here"),
        ("encode shots new", "shots/a.exr", change_a_byte, "differs"),
        ("encode shots new", "new/a.exr.jpg", replace_by_a_copy, None),
        ("encode shots out --trust-dates", "out/a.exr.jpg", change_a_byte, "differs"),
        ("decode out back", "back/a.exr", change_a_byte, "differs"),
        ("verify out", "out/a.exr.jpg", change_a_byte, "differs"),
        ("verify out shots", "out/a.exr.jpg", Path.unlink, "missing here"),
        ("verify out shots", "shots/a.exr", change_a_byte, "differs"),
    ],
)
def test_the_caller_must_see_what_the_worker_saw(threads, monkeypatch, command, name, mishap, cause):
    write_master("shots/a.exr")
    succeeds("encode", "shots", "out")
    path = Path(name).absolute()

    def on_another_disk(*arguments):
        result = confirming.witnessed(*arguments)
        mishap(path)
        return result

    monkeypatch.setattr(batch_cluster, "witnessed", on_another_disk)
    monkeypatch.setattr(confirming, "_PATIENCE_SECONDS", 0)
    process = run(*command.split(), "--json", "--scheduler", threads.scheduler_address)
    facts = json.loads(process.stdout)
    assert (process.returncode, facts["failed"], facts["done"]) == ((1, 1, 0) if cause else (0, 0, 1))
    if cause:
        line = process.stderr.splitlines()[0]
        assert line.startswith(f"hdrcodec: {path}: ")
        assert cause in line


def claimed(claims, name):
    outcome = Outcome("done", Path(name))
    claims.add(Task(Path(name), 0), *confirming.witnessed(outcome, Settings()))


def test_a_file_that_shows_late_is_awaited_and_holds_up_no_other(monkeypatch):
    clock = Namespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(confirming, "time", clock)
    claims = confirming.Claims()

    def settled_at(now):
        clock.now = now
        return [(task.source.name, outcome.status) for task, outcome in claims.settled()]

    for name in ("late", "never", "prompt"):
        Path(name).write_text(name)
        claimed(claims, name)
    Path("late").unlink()
    Path("never").unlink()
    assert settled_at(0) == [("prompt", "done")]
    Path("late").write_text("late")
    assert settled_at(5) == [("late", "done")]
    assert settled_at(11) == [("never", "failed")]
    assert not claims


def test_the_very_same_file_is_not_read_again(monkeypatch):
    if not Path("coded.jpg").stat().st_ctime_ns % 10**9:
        pytest.skip("the file system counts whole seconds")
    claims = confirming.Claims()
    claimed(claims, "coded.jpg")
    monkeypatch.delattr(confirming, "_digest")
    assert [outcome.status for _, outcome in claims.settled()] == ["done"]


def started(cluster):
    command = (*COMMAND, "encode", "shots", "out", "--effort", "3", "--scheduler", cluster.scheduler_address)
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@posix_only
@pytest.mark.parametrize("workers", [0, 1], ids=["at the start", "later"])
def test_the_caller_says_that_it_waits_for_a_worker(workers):
    count = 16 if workers else 1
    for seed in range(count):
        write_master(f"shots/{seed}.exr", seed, side=300)
    with (
        distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **SETTINGS) as cluster,
        started(cluster) as process,
    ):
        try:
            while workers and not any(Path("out").glob("*.jpg")):
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.005)
            cluster.scale(0)
            note = f"hdrcodec: note: {cluster.scheduler_address} has no workers; waiting for one to join\n"
            assert note in iter(process.stderr.readline, "")
            cluster.scale(1)
            _, errors = process.communicate(timeout=200)
        finally:
            process.kill()
    assert (process.returncode, len(names_in("out"))) == (0, count), errors


def test_a_lost_scheduler_ends_the_wait():
    write_master("shots/a.exr")
    with distributed.LocalCluster(n_workers=0, **SETTINGS) as cluster:
        process = started(cluster)
        note = process.stderr.readline()
    try:
        _, errors = process.communicate(timeout=200)
    finally:
        process.kill()
    assert "has no workers" in note
    assert process.returncode == 1
    assert errors.endswith("the scheduler dropped the work; run again to go on\n")
    assert len(errors.splitlines()) == 1
