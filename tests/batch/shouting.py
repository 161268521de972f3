"""Work that is none of the command's. Workers import it, so it cannot lie in a test's module."""

from hdrcodec._batch.producing import produce
from hdrcodec._files.failure import Failure
from hdrcodec._files.job import Result
from hdrcodec._files.outputs import choose_target


def shout(job):
    with choose_target(job, ".loud").open() as file:
        file.write(job.source.read_bytes().upper())
    return Result()


def shout_task(task, settings):
    def compare():
        if task.partner.read_bytes() != task.source.read_bytes().upper():
            raise Failure(task.partner, "says something else")

    if not task.size:
        raise Failure(task.source, "is empty")
    return produce(shout, task.source, task.partner, settings, compare)
