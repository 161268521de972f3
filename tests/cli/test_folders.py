"""Whole trees."""

import json
import os
import shutil
import signal
import subprocess
import time
from functools import partial
from pathlib import Path

import pytest
from cli.running import COMMAND, fails, posix_only, run, succeeds
from cli.trees import identities, names_in, write_master
from PIL import Image

import hdrcodec

MASTERS = ["a.exr", "a.hdr", "day 2/b.0001.EXR", "day 2/deep/c.tiff"]


@pytest.fixture
def shots():
    for seed, name in enumerate(MASTERS):
        write_master(Path("shots", name), seed)
    Image.new("RGB", (40, 40), "teal").save("shots/a.jpg")
    Path("shots/notes.txt").write_text("not an image")
    Path("shots/._a.exr").write_bytes(b"\0\5\26\7")


def report(*arguments, status=0):
    process = run(*arguments, "--json")
    assert process.returncode == status, process.stderr
    assert "Traceback" not in process.stderr
    return json.loads(process.stdout)


def with_status(facts, status):
    return {Path(file["source"]).name: file["reason"] for file in facts["files"] if file["status"] == status}


def test_a_tree_comes_back_with_its_names_formats_and_dates(shots):
    Path("shots/a.exr").chmod(0o600)
    process = succeeds("encode", "shots", "new/out", process=True)
    assert process.stdout.startswith("shots -> new/out: 4 encoded, 3 left alone, ")
    assert all(f"1 {suffix}" in process.stderr for suffix in (".txt", ".jpg"))
    assert names_in("new/out") == [f"{name}.jpg" for name in MASTERS]
    assert report("verify", "new/out", "shots")["done"] == 4
    succeeds("decode", "new/out", "back", process=True)
    assert names_in("back") == MASTERS
    for name in MASTERS:
        assert Path("back", name).read_bytes() == Path("shots", name).read_bytes()
        assert Path("back", name).stat().st_mtime_ns == Path("shots", name).stat().st_mtime_ns
        assert Path("back", name).stat().st_mode == Path("shots", name).stat().st_mode
    assert report("decode", "new/out", "back")["skipped"] == 4


def test_a_tree_is_encoded_in_place_beside_the_users_jpegs(shots):
    own = Path("shots/a.jpg").read_bytes()
    process = succeeds("encode", "shots", "--base", "shots")
    assert "c.tiff has no JPEG in shots" in process.stderr
    assert Path("shots/a.jpg").read_bytes() == own
    assert Image.open("shots/a.hdr.jpg").tobytes() == Image.open("shots/a.jpg").tobytes()
    facts = report("verify", "shots", "shots")
    assert (facts["done"], with_status(facts, "ignored")["a.jpg"]) == (4, "a JPEG with no master")


def test_bad_files_are_reported_and_stop_nothing(shots):
    Path("shots/cut.exr").write_bytes(Path("shots/a.exr").read_bytes()[:-100])
    Path("shots/empty.hdr").touch()
    process = run("encode", "shots", "out", "--quiet")
    assert (process.returncode, process.stdout) == (1, "")
    errors = [line for line in process.stderr.splitlines() if "note:" not in line]
    assert sorted(Path(line.split(": ")[1]).name for line in errors[:2]) == ["cut.exr", "empty.hdr"]
    assert errors[2:] == ["hdrcodec: shots: 2 of 6 files failed"]
    assert len(names_in("out")) == 4

    Path("out/a.exr.jpg").write_bytes(hdrcodec.preview(Path("out/a.exr.jpg").read_bytes()))
    Path("out/a.hdr.jpg").write_bytes(Path("out/a.hdr.jpg").read_bytes()[:-50])
    assert set(with_status(report("verify", "out", status=1), "failed")) == {"a.exr.jpg", "a.hdr.jpg"}
    assert report("decode", "out", "back", status=1)["done"] == 2


def test_verify_finds_what_is_missing_on_either_side(shots):
    succeeds("encode", "shots", "out")
    Path("out/a.exr.jpg").unlink()
    Path("shots/a.hdr").unlink()
    write_master("shots/day 2/deep/c.tiff", seed=9)
    failed = with_status(report("verify", "out", "shots", status=1), "failed")
    assert "has no JPEG" in failed.pop("a.exr")
    assert "has no original" in failed.pop("a.hdr.jpg")
    assert "does not match" in failed.pop("c.tiff")
    assert not failed


def test_a_second_run_trusts_no_stale_output_and_replaces_only_a_cut_one(shots):
    succeeds("encode", "shots", "out")
    whole = Path("out/a.hdr.jpg").read_bytes()
    Path("out/a.hdr.jpg").write_bytes(whole[:1000])
    write_master("shots/a.exr", seed=9)
    shutil.copystat("out/a.exr.jpg", "shots/a.exr")
    stale = Path("out/a.exr.jpg").read_bytes()
    os.utime("shots/day 2/deep/c.tiff", (0, 0))
    facts = report("encode", "shots", "out", status=1)
    assert set(with_status(facts, "skipped")) == {"b.0001.EXR", "c.tiff"}
    assert "does not match" in with_status(facts, "failed")["a.exr"]
    assert (Path("out/a.hdr.jpg").read_bytes(), Path("out/a.exr.jpg").read_bytes()) == (whole, stale)
    assert report("encode", "shots", "out", "--trust-dates")["skipped"] == 4
    facts = report("encode", "shots", "out", "--force", status=1)
    assert (facts["done"], "holds another master" in with_status(facts, "failed")["a.exr"]) == (3, True)


def test_a_lossy_output_does_not_pass_for_an_exact_one():
    write_master("shots/a.exr")
    succeeds("encode", "shots", "out", "--max-error", "1%")
    assert report("encode", "shots", "out", "--max-error", "1%")["skipped"] == 1
    assert "not exact: 1 file, within 1%" in succeeds("verify", "out", "shots", "--quiet").stderr
    assert report("verify", "out", "shots", "--strict", status=1)["files"][0]["max_error"] == 0.01
    assert "only within 1%" in with_status(report("encode", "shots", "out", status=1), "failed")["a.exr"]


def test_strict_fails_on_what_is_not_in_the_archive():
    write_master("shots/a.exr")
    succeeds("encode", "shots", "out")
    succeeds("verify", "out", "shots", "--strict")
    Path("shots/grade.cube").write_bytes(b"LUT_3D_SIZE 2")
    assert report("verify", "out", "shots", "--strict", status=1)["ignored"] == 1


def test_a_converting_run_resumes():
    write_master("shots/a.exr")
    succeeds("encode", "shots", "out")
    succeeds("decode", "out", "back", "--format", "pfm")
    assert report("decode", "out", "back", "--format", "pfm")["skipped"] == 1


def test_force_spares_a_master_with_an_outputs_name():
    write_master("shots/a.exr")
    shutil.copy("scene.exr", "shots/a.exr.jpg")
    assert report("encode", "shots", "--force", status=1)["failed"] == 1
    assert Path("shots/a.exr.jpg").read_bytes() == Path("scene.exr").read_bytes()


def test_decoded_names_never_collide():
    Path("out").mkdir()
    for name in ("a.jpg", "a.exr.jpg", "b.jpg", "b.jpeg", "c.jpg"):
        shutil.copy("coded.jpg", Path("out", name))
    succeeds("decode", "out", "back", "--force")
    assert names_in("back") == ["a.exr", "a.jpg.exr", "b.jpeg.exr", "b.jpg.exr", "c.exr"]
    succeeds("decode", "out/a.exr.jpg")
    assert Path("out/a.exr").exists()


@posix_only
def test_loops_and_pipes_are_not_entered_but_an_output_inside_the_source_is():
    write_master("shots/a.exr")
    Path("shots/loop").symlink_to(".")
    Path("shots/gone.exr").symlink_to("nowhere")
    os.mkfifo("shots/pipe.exr")
    write_master("shots/out/inner.exr")
    facts = report("encode", "shots", "shots/out", status=1)
    assert set(with_status(facts, "ignored")) == {"loop", "pipe.exr"}
    assert set(with_status(facts, "done")) == {"a.exr", "inner.exr"}
    assert set(with_status(facts, "failed")) == {"gone.exr"}
    assert report("verify", "shots/out", "shots", status=1)["done"] == 2


def test_mistaken_folders_are_refused():
    Path("empty").mkdir()
    assert fails("verify", "empty") == "empty: holds nothing to verify"
    assert "is not a folder" in fails("encode", "empty", "coded.jpg")
    assert "is not a folder" in fails("encode", "scene.exr", "--scheduler", "nonsense://", status=2)


def test_a_picture_past_a_workers_share_of_memory_waits_for_a_larger_one(monkeypatch):
    from hdrcodec._batch import local
    from hdrcodec._batch.encoding import encode_task
    from hdrcodec._batch.task import Task
    from hdrcodec._cli import parser
    from hdrcodec._cli.commands.encode import encoding_of
    from hdrcodec._cli.job import Job, settings_of

    for name, side in (("large.exr", 300), ("small.exr", 20), ("tiny.exr", 10)):
        write_master(name, side=side)
    tasks = [Task(Path(name), 0, Path(f"{name}.jpg")) for name in ("large.exr", "small.exr", "tiny.exr")]
    monkeypatch.setattr(local, "_PROCESS_BYTES", 1000)
    rounds, drain = [], local._drain

    def watched(pending, workers):
        rounds.append((len(pending), len(workers)))
        return drain(pending, workers)

    monkeypatch.setattr(local, "_drain", watched)
    _, options = parser.parse(["encode", ".", "--threads", "2", "--max-memory", "1M"])
    results = local.run(
        partial(encode_task, encoding_of(Job(Path(), None, options, None))), tasks, settings_of(options)
    )
    assert [outcome.status for _, outcome in results] == ["done"] * 3
    assert rounds == [(3, 2), (1, 1)]


def started_on_a_long_tree():
    """The command, once it has finished the first of its files."""
    for seed in range(12):
        write_master(f"shots/{seed}.exr", seed, side=300)
    arguments = (*COMMAND, "encode", "shots", "out", "--threads", "2", "--effort", "3", "--json")
    process = subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    while not any(Path("out").glob("*.jpg")):
        assert process.poll() is None
        time.sleep(0.005)
    return process


@posix_only
@pytest.mark.parametrize("kill", [os.kill, getattr(os, "killpg", None)])
def test_a_killed_run_resumes(kill):
    process = started_on_a_long_tree()
    kill(process.pid, signal.SIGKILL)
    process.communicate(timeout=60)  # The pipes close only when the workers have gone too.
    finished = identities("out")
    assert len(finished) < 12
    unfinished = next(seed for seed in range(12) if not Path(f"out/{seed}.exr.jpg").exists())
    script = f"""if True:
        import os, hdrcodec._system.atomic as atomic
        with atomic.atomic_output("out/{unfinished}.exr.jpg", overwrite=False): os._exit(0)"""
    subprocess.run([COMMAND[0], "-c", script], check=True)
    facts = report("encode", "shots", "out")
    assert (facts["skipped"], facts["done"]) == (len(finished), 12 - len(finished))
    assert finished.items() <= identities("out").items()
    assert len(names_in("out")) == 12


@posix_only
def test_ctrl_c_leaves_only_whole_files():
    process = started_on_a_long_tree()
    os.killpg(process.pid, signal.SIGINT)
    errors = [line for line in process.communicate(timeout=60)[1].splitlines() if "note:" not in line]
    assert (errors, process.returncode) == (["hdrcodec: shots: interrupted"], -signal.SIGINT)
    assert report("verify", "out")["done"] == len(names_in("out")) < 12


@pytest.mark.skipif(not Path("/proc/self/cmdline").exists(), reason="finds the workers through /proc")
def test_a_crashed_worker_costs_one_file():
    psutil = pytest.importorskip("psutil")
    process = started_on_a_long_tree()
    children = psutil.Process(process.pid).children()
    next(child for child in children if "spawn_main" in " ".join(child.cmdline())).kill()
    facts = json.loads(process.communicate(timeout=120)[0])
    (reason,) = with_status(facts, "failed").values()
    assert "signal 9" in reason
    assert (facts["done"], process.returncode) == (11, 1)
