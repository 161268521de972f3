"""Lists the tasks for a tree or for named inputs, and makes the output folder.

Outputs are named from their sources' names. A JPEG is read only where its stored suffix could cause a clash.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Container, Iterable
from contextlib import suppress
from pathlib import Path

from hdrcodec._batch.task import Outcome, Task, failed
from hdrcodec._batch.tree import walk
from hdrcodec._files import strict
from hdrcodec._files.decoding import PREVIEW_SUFFIX
from hdrcodec._files.facts import decoded_path, is_promised, stored_suffix
from hdrcodec._files.failure import Failure, UsageError, blame
from hdrcodec._files.inputs import locate_coded, outline
from hdrcodec._files.job import FileJob
from hdrcodec._files.permissions import exposed_bits, make_folder
from hdrcodec._files.vaults import check_outside_vaults
from hdrcodec._formats.catalog import FORMATS, READ_SUFFIXES

Plan = tuple[list[Task], list[Outcome]]
"""The tasks, and the outcomes of what cannot become one."""
_JPEG_SUFFIXES = FORMATS["jpg"].suffixes
_IMAGE_SUFFIXES = [suffix for suffix, name in READ_SUFFIXES.items() if name != "jpg"]


def plan_mirror(job: FileJob, name_of: Callable[[Path], str], suffixes: Container[str]) -> Plan:
    """A task for each file, with its output under the relative name that `name_of` gives for the file's own.

    Where the outputs lie inside the source, those of files with these `suffixes` do not become tasks.
    """
    output = _output_folder(job)
    tree = walk(job.source)
    top, outputs = job.source.resolve(), output.resolve()
    own = {outputs / name_of(path) for path in tree.sizes if path.suffix.lower() in suffixes}
    tasks = [
        Task(job.source / path, size, output / name_of(path))
        for path, size in tree.sizes.items()
        if top / path not in own
    ]
    return _guarded(job, tasks), tree.unlisted


def plan_encode(job: FileJob) -> Plan:
    """`a.exr` becomes `a.exr.jpg`, which clashes neither with the output of `a.hdr` nor with an `a.jpg`."""
    bases = _bases(job)
    tasks, unlisted = plan_mirror(job, "{}.jpg".format, _IMAGE_SUFFIXES)
    return [
        task._replace(base=bases.get(_stem(task.source.relative_to(job.source)))) for task in tasks
    ], unlisted


def plan_preview(job: FileJob) -> Plan:
    """`a.jpg` becomes `a.preview.jpg`. Beside an `a.jpeg`, it becomes `a.jpg.preview.jpg`."""
    output = _output_folder(job)
    tree = walk(job.source)
    stems = Counter(map(_jpeg_stem, tree.sizes))
    names = {}
    for path in tree.sizes:
        stem = _jpeg_stem(path)
        names[path] = f"{stem if stem and stems[stem] == 1 else path}{PREVIEW_SUFFIX}"
    top, outputs, counts = job.source.resolve(), output.resolve(), Counter(names.values())
    own = {outputs / name for name in counts}
    tasks = []
    for path, size in tree.sizes.items():
        if top / path in own:
            continue
        if counts[names[path]] > 1 and _jpeg_stem(path) and stems[_jpeg_stem(path)] > 1:
            tree.unlisted.append(failed(job.source / path, "another file's output has its name; rename it"))
        else:
            tasks.append(Task(job.source / path, size, output / names[path]))
    return _guarded(job, tasks), tree.unlisted


def plan_filter(job: FileJob, mark: str, suffix: Callable[[Path], str]) -> Plan:
    """`a.exr` becomes `a` with its `suffix`, or `a.exr` with that if another image would get the same name.

    Files in the output folder that have the `mark` are an earlier run's, and are not filtered again.
    """
    output = _output_folder(job)
    tree = walk(job.source)
    top, outputs = job.source.resolve(), output.resolve()
    holds_outputs = outputs.is_relative_to(top)
    paths = [
        path
        for path in tree.sizes
        if not (holds_outputs and path.stem.endswith(f".{mark}") and (top / path).is_relative_to(outputs))
    ]
    short = {path: f"{_stem(path)}{suffix(path)}" for path in paths if path.suffix.lower() in READ_SUFFIXES}
    # Letter case is ignored, as some file systems ignore it.
    counts = Counter(name.lower() for name in short.values())
    names = {path: f"{path}{suffix(path)}" for path in paths}
    taken = {name.lower() for name in names.values()}
    names |= {
        path: name for path, name in short.items() if counts[name.lower()] == 1 and name.lower() not in taken
    }
    tasks = [Task(job.source / path, tree.sizes[path], output / name) for path, name in names.items()]
    return _guarded(job, tasks), tree.unlisted


def plan_decode(job: FileJob) -> Plan:
    """`a.exr.jpg` and `a.jpg` both become `a.exr`. Where both exist, the second becomes `a.jpg.exr`."""
    output = _output_folder(job)
    tree = walk(job.source)
    stems = Counter(map(_jpeg_stem, tree.sizes))
    starts = {_stem(stem) for stem in stems if stem and stem.suffix}

    def is_free(name: Path, path: Path, own: int) -> bool:
        suffixes = {"", *_IMAGE_SUFFIXES, _stored_suffix(job.source / path) if name in starts else ""}
        return sum(stems[Path(f"{name}{suffix}")] for suffix in suffixes) == own

    tasks = []
    for path, size in tree.sizes.items():
        if (stem := _jpeg_stem(path)) and is_free(stem, path, own=1):
            tasks.append(Task(job.source / path, size, output / stem))
        elif not stem or is_free(path, path, own=0):
            tasks.append(Task(job.source / path, size, output / path))
        else:
            tree.unlisted.append(failed(job.source / path, "another file's output has its name; rename it"))
    return _guarded(job, tasks), tree.unlisted


def _stored_suffix(path: Path) -> str:
    """The suffix of the original in a JPEG. An unreadable JPEG is reported later, by its task."""
    with suppress(Failure), blame(path):
        if path.is_file() and is_promised(facts := outline(locate_coded(path))):
            return stored_suffix(facts)
    return ""


def plan_verify(job: FileJob) -> Plan:
    """With originals, each is paired with its JPEG, and each file left unpaired is a task too."""
    if job.settings.original is None:
        tree = walk(job.source)
        return [Task(job.source / path, size) for path, size in tree.sizes.items()], tree.unlisted
    top = _folder(job.settings.original)
    coded, originals = walk(job.source), walk(top)
    jpegs = _jpegs_by_stem(coded.sizes)
    # Where the trees overlap, a JPEG belongs to the archive and all else to the originals.
    archive, masters = job.source.resolve(), top.resolve()
    shared = {archive / path for path in coded.sizes} & {masters / path for path in originals.sizes}
    unclaimed = {
        path: size for path, size in coded.sizes.items() if _jpeg_stem(path) or archive / path not in shared
    }
    tasks = []
    for path, size in originals.sizes.items():
        if _jpeg_stem(path) and masters / path in shared:
            continue
        partner = jpegs.get(path) or (path.suffix.lower() in _IMAGE_SUFFIXES and jpegs.get(_stem(path)))
        partner = partner or Path(f"{path}.jpg")
        tasks.append(Task(top / path, size, job.source / partner))
        unclaimed.pop(partner, None)
    tasks += [Task(job.source / path, size) for path, size in unclaimed.items()]
    return tasks, list(dict.fromkeys(coded.unlisted + originals.unlisted))


def _stem(path: Path) -> Path:
    return path.parent / path.stem


def _jpeg_stem(path: Path) -> Path | None:
    return _stem(path) if path.suffix.lower() in _JPEG_SUFFIXES else None


def _jpegs_by_stem(paths: Iterable[Path]) -> dict[Path, Path]:
    return {stem: path for path in paths if (stem := _jpeg_stem(path))}


def _folder(name: str | Path) -> Path:
    with blame(name):
        Path(name).stat()
    if not Path(name).is_dir():
        raise Failure(name, "is not a folder, which it must be when a folder is the input, or several files")
    return Path(name)


def _output_folder(job: FileJob) -> Path:
    _check_apart(job, [Path(job.output or job.source)])
    if job.output == "-":
        raise Failure(job.source, "is a folder, which cannot go to standard output")
    check_outside_vaults(Path(job.output or job.source))
    if job.output is None:
        return job.source
    if not Path(job.output).exists():
        with blame(job.output):
            make_folder(Path(job.output), [job.source])
    return _folder(job.output)


def plan_named(job: FileJob, inputs: Iterable[Path], suffix: Callable[[Path], str] | None) -> Plan:
    """For inputs that are named one by one. Nothing is written before the outputs' names are known to differ.

    Each output has its input's stem and the `suffix` of that input, or with None the one that decoding gives.
    """
    tasks, unlisted, bases = [], [], _bases(job)
    for path in inputs:
        if os.path.isdir(path):  # noqa: PTH112, as Path.is_dir raises where access is denied.
            tree = walk(path)
            tasks += [Task(path / name, size) for name, size in tree.sizes.items()]
            unlisted += tree.unlisted
        else:
            partner = Path(job.output, path.stem + (suffix(path) if suffix else "")) if job.output else None
            tasks.append(Task(path, _size(path), partner, bases.get(Path(path.stem)), is_named=True))

    def output_of(task: Task) -> Path:
        assert task.partner
        with suppress(Failure), blame(task.source):  # Its task will report the error.
            if suffix is None and task.source.is_file():
                return decoded_path(task.partner, outline(locate_coded(task.source)), job.settings)
        return task.partner

    if job.output:
        _check_names(tasks, output_of)
        check_outside_vaults(Path(job.output))
        with blame(job.output):
            make_folder(Path(job.output), {task.source.parent for task in tasks})
    return list(dict.fromkeys(tasks)), unlisted


def _check_names(tasks: list[Task], output_of: Callable[[Task], Path]) -> None:
    inputs = {_place(task.source) for task in tasks}
    writers: dict[str, Path] = {}
    for task in tasks:
        output = output_of(task)
        if (place := _place(output)) in inputs:
            raise UsageError(task.source, f"its output would replace the input {output}")
        if place in writers:
            raise UsageError(output, f"would be written from both {writers[place]} and {task.source}")
        writers[place] = task.source


def _place(path: Path) -> str:
    return os.path.normcase(os.path.realpath(path))


def _size(path: Path) -> int:
    with suppress(OSError):  # The worker meets the same error, and reports it.
        return path.stat().st_size
    return 0


def _guarded(job: FileJob, tasks: list[Task]) -> list[Task]:
    """The tasks, each with the permissions that its output must not have."""
    _check_apart(job, (task.partner for task in tasks if task.partner))  # Links can lead back inside.
    folders = [task.source.parent.relative_to(job.source) for task in tasks]
    exposed = exposed_bits(job.source, Path(job.output or job.source), folders)
    return [task._replace(exposed_bits=exposed[f]) for task, f in zip(tasks, folders, strict=True)]


def _check_apart(job: FileJob, outputs: Iterable[Path]) -> None:
    if job.settings.strict and job.output != "-" and (failure := strict.inside(job.source, outputs)):
        raise failure


def _bases(job: FileJob) -> dict[Path, Path]:
    if not job.settings.base:
        return {}
    top = _folder(job.settings.base)
    return {stem: top / path for stem, path in _jpegs_by_stem(walk(top).sizes).items()}
