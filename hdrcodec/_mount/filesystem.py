"""A read-only file system's operations. Paths are relative to its top, and every failure is an `OSError`."""

import errno
import itertools
import os
import stat
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NoReturn

from hdrcodec._files.failure import Failure, blame
from hdrcodec._mount.contents import Content, NoOriginal, Replaced, Resources, open_content
from hdrcodec._mount.node import Node, refuse
from hdrcodec._mount.read_ahead import ReadAhead
from hdrcodec._mount.tree import Tree


@dataclass
class _OpenFile:
    """What all handles on one path share. `seen` holds the spans that have been read."""

    path: str
    node: Node
    content: Content
    handles: int = 0
    seen: set[int] = field(default_factory=set)


class FileSystem:
    """Any number of threads may call it.

    The kernel keeps one size and one set of pages for a path, whoever has it open. So while a path is open it
    stays the version that was opened, for later readers too, and only then shows what has replaced it.
    """

    def __init__(self, tree: Tree, resources: Resources, log: Callable[[str], None]) -> None:
        self.tree, self._resources, self._log = tree, resources, log
        self._read_ahead = ReadAhead(resources, lambda path: self._content(tree.node(path)))
        self._lock = threading.Lock()
        self._files: dict[str, _OpenFile] = {}
        self._handles: dict[int, _OpenFile] = {}
        self._numbers = itertools.count(1)
        # By path, hashes of the node that `stat` last gave and of the one that was last read.
        self._reported: dict[str, int] = {}
        self._paged: dict[str, int] = {}

    def stat(self, path: str) -> Node:
        """What a path is, without following a link."""
        if file := self._files.get(path):
            return file.node
        node = self.tree.node(path)
        with self._lock:
            if file := self._files.get(path):
                return file.node
            self._reported[path] = hash(node)
        return node

    def check_access(self, path: str, mask: int) -> None:
        """As `access` does. The stored file decides who may read, whatever the original's mode."""
        node = self.tree.node(path)
        if mask & os.X_OK and stat.S_ISREG(node.mode):
            if not node.mode & 0o111:
                refuse(errno.EACCES)
            mask &= ~os.X_OK
        if not os.access(node.source.path, mask, effective_ids=True):
            refuse(errno.EACCES)

    def open(self, path: str) -> tuple[int, bool]:
        """A handle, and whether pages that were read from this path before still hold.

        ESTALE means that the file is not what `stat` last described. The kernel then asks again, and retries.
        """
        if file := self._files.get(path):
            try:
                self.check_access(path, os.R_OK)
            except FileNotFoundError:
                refuse(errno.ESTALE)
            node, content = file.node, file.content
        else:
            node = self.tree.node(path)
            try:
                content = self._content(node)
            except Exception as error:
                self._fail(node, error)
        with self._lock:
            if not (file := self._files.get(path)):
                if self._reported.get(path, hash(node)) != hash(node):
                    refuse(errno.ESTALE)
                file = self._files[path] = _OpenFile(path, node, content)
            file.handles += 1
            handle = next(self._numbers)
            self._handles[handle] = file
        return handle, self._paged.get(path) == hash(file.node)

    def read(self, handle: int, offset: int, size: int) -> bytes:
        """All of the range, up to the file's end, or else EIO. A short read would pass for the end."""
        file = self._handles[handle]
        self._paged[file.path] = hash(file.node)  # Only now has the kernel surely dropped any older pages.
        content, stop = file.content, min(offset + size, file.content.size)
        if offset >= stop:
            return b""
        try:
            for index in content.spans_in(offset, stop):
                if index not in file.seen:
                    self._read_ahead.notice(file.path, content, index, file.seen.copy(), len(self._files))
                    file.seen.add(index)
            return content.read(offset, stop)
        except Exception as error:
            self._fail(file.node, error)

    def release(self, handle: int) -> None:
        """Close a handle."""
        with self._lock:
            file = self._handles.pop(handle)
            file.handles -= 1
            if not file.handles:
                del self._files[file.path]

    def close(self) -> None:
        """End the threads that read ahead."""
        self._read_ahead.close()

    def _content(self, node: Node) -> Content:
        content = open_content(node.source, self._resources)
        content.check_listed(node.size)
        return content

    def _fail(self, node: Node, error: Exception) -> NoReturn:
        if isinstance(error, Replaced | PermissionError):
            raise error
        try:
            with blame(node.source.path):
                raise error
        except Failure as failure:
            self._log(str(failure))
        refuse(errno.ENODATA if isinstance(error, NoOriginal) else errno.EIO)
