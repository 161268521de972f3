"""A batch from Python, with work of the caller's own."""

from pathlib import Path

from batch.shouting import shout_task

from hdrcodec._batch.planning import plan_mirror
from hdrcodec._batch.running import Events, run_batch
from hdrcodec._files.job import FileJob, Settings


def test_any_work_runs_over_a_tree_reports_by_callbacks_and_resumes(tmp_path, capfd):
    (tmp_path / "deep").mkdir()
    for name, text in (("a.txt", "one"), ("deep/b.txt", "three"), ("empty.txt", "")):
        (tmp_path / name).write_text(text)
    job, finished, progress = FileJob(tmp_path, settings=Settings(threads=1)), [], []

    def statuses():
        outcomes = run_batch(
            shout_task,
            lambda: plan_mirror(job, "{}.loud".format, [".txt"]),
            job.settings,
            Events(lambda label: lambda *counts: progress.append((label, *counts)), finished=finished.append),
            label="shout",
            inputs=[tmp_path],
            output=tmp_path,
        )
        assert outcomes == finished[-3:]
        return [(outcome.source.name, outcome.status) for outcome in outcomes]

    assert statuses() == [("b.txt", "done"), ("a.txt", "done"), ("empty.txt", "failed")]
    assert progress == [("shout 3 files", done, 11) for done in (0, 6, 10, 11)]
    assert Path(tmp_path, "deep/b.txt.loud").read_text() == "THREE"
    assert statuses() == [("b.txt", "skipped"), ("a.txt", "skipped"), ("empty.txt", "failed")]
    assert capfd.readouterr() == ("", "")
