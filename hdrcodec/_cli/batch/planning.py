"""Gives each file of a tree its partner, by names: only a stored suffix that may collide is read."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hdrcodec._cli import strict
from hdrcodec._cli.batch import named
from hdrcodec._cli.batch.task import Outcome, Task, failed
from hdrcodec._cli.batch.tree import walk
from hdrcodec._cli.commands import preview
from hdrcodec._cli.failure import Failure, blame
from hdrcodec._cli.inputs import locate_coded, outline
from hdrcodec._cli.job import Job
from hdrcodec._cli.originals import is_promised
from hdrcodec._cli.permissions import exposed_bits, make_folder
from hdrcodec._cli.restored import stored_suffix
from hdrcodec._formats.catalog import FORMATS, READ_SUFFIXES
from hdrcodec._system.atomic import remove_temporaries

_Plan = tuple[list[Task], list[Outcome]]
_JPEG_SUFFIXES = FORMATS["jpg"].suffixes
_IMAGE_SUFFIXES = [suffix for suffix, name in READ_SUFFIXES.items() if name != "jpg"]


def plan(job: Job) -> _Plan:
    """The tasks, and the outcomes of what cannot become one."""
    if job.options.inputs:
        tasks, unlisted = named.plan(job, _bases(job))
        if job.output:
            with blame(job.output):
                make_folder(Path(job.output), {task.source.parent for task in tasks})
        return tasks, unlisted
    if job.options.command in ("verify", "info"):
        return _verify(job)
    _check_apart(job, [Path(job.output or job.source)])
    tasks, unlisted = {"encode": _encode, "decode": _decode, "preview": _preview}[job.options.command](job)
    _check_apart(job, (task.partner for task in tasks if task.partner))  # Links can lead back inside.
    folders = [task.source.parent.relative_to(job.source) for task in tasks]
    exposed = exposed_bits(job.source, Path(job.output or job.source), folders)
    return [task._replace(exposed_bits=exposed[f]) for task, f in zip(tasks, folders, strict=True)], unlisted


def remove_leftovers(outcomes: Iterable[Outcome]) -> None:
    """Delete what killed processes had written of these outputs."""
    names = defaultdict(list)
    for outcome in outcomes:
        if outcome.output:
            names[outcome.output.parent].append(outcome.output.name)
    for folder in names:
        remove_temporaries(folder, names[folder])


def _check_apart(job: Job, outputs: Iterable[Path]) -> None:
    if job.options.strict and job.output != "-" and (failure := strict.inside(job.source, outputs)):
        raise failure


def _encode(job: Job) -> _Plan:
    """`a.exr` becomes `a.exr.jpg`, which can meet neither the output of `a.hdr` nor the user's `a.jpg`."""
    bases = _bases(job)
    output = _output_folder(job)
    tree = walk(job.source)
    top, outputs = job.source.resolve(), output.resolve()
    own = {outputs / f"{path}.jpg" for path in tree.sizes if path.suffix.lower() in _IMAGE_SUFFIXES}
    tasks = [
        Task(job.source / path, size, output / f"{path}.jpg", bases.get(_stem(path)))
        for path, size in tree.sizes.items()
        if top / path not in own
    ]
    return tasks, tree.unlisted


def _bases(job: Job) -> dict[Path, Path]:
    if not getattr(job.options, "base", None):
        return {}
    top = _folder(job.options.base)
    return {stem: top / path for stem, path in _jpegs_by_stem(walk(top).sizes).items()}


def _preview(job: Job) -> _Plan:
    """`a.jpg` becomes `a.preview.jpg`. Beside an `a.jpeg`, it becomes `a.jpg.preview.jpg`."""
    output = _output_folder(job)
    tree = walk(job.source)
    stems = Counter(map(_jpeg_stem, tree.sizes))
    names = {}
    for path in tree.sizes:
        stem = _jpeg_stem(path)
        names[path] = f"{stem if stem and stems[stem] == 1 else path}{preview.SUFFIX}"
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
    return tasks, tree.unlisted


def _decode(job: Job) -> _Plan:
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
    return tasks, tree.unlisted


def _stored_suffix(path: Path) -> str:
    """The suffix that a JPEG gives its original back with. If it is unreadable, its task will say so."""
    with suppress(Failure), blame(path):
        if path.is_file() and is_promised(facts := outline(locate_coded(path))):
            return stored_suffix(facts)
    return ""


def _verify(job: Job) -> _Plan:
    """With originals, each of them is a task, and so is each file that is no original's JPEG."""
    if getattr(job.options, "original", None) is None:
        tree = walk(job.source)
        return [Task(job.source / path, size) for path, size in tree.sizes.items()], tree.unlisted
    top = _folder(job.options.original)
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


def _folder(name: str) -> Path:
    with blame(name):
        Path(name).stat()
    if not Path(name).is_dir():
        raise Failure(name, "is not a folder, which it must be when a folder is the input, or several files")
    return Path(name)


def _output_folder(job: Job) -> Path:
    if job.output is None:
        return job.source
    if job.output == "-":
        raise Failure(job.source, "is a folder, which cannot go to standard output")
    if not Path(job.output).exists():
        with blame(job.output):
            make_folder(Path(job.output), [job.source])
    return _folder(job.output)
