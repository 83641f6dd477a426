"""The files of a store, on a local disk or behind an fsspec URL. Knows nothing of what they hold."""

import contextlib
import os
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Any, Self

_TEMPORARY = ".fts-tmp"


class StoreError(ValueError):
    """A store cannot be read or written as asked."""


class StoreExistsError(StoreError, FileExistsError):
    """Something is in the way of a new store."""


class StoreNotFoundError(StoreError, FileNotFoundError):
    """There is nothing at the path."""


class IncompleteStoreError(StoreError):
    """Chunks of a store were never written, or are deleted or damaged."""


@dataclass(frozen=True)
class Folder(ABC):
    """Keys are paths below `root`, with "/" between their parts."""

    root: str
    label: str  # as the user wrote it, for messages
    _: KW_ONLY
    claim: "tuple[Folder, str] | None" = None  # the file that makes this run the writer; see locking.py
    is_durable: bool = False  # each file is on the disk before it replaces another

    def __str__(self) -> str:
        return self.label

    def sibling(self, suffix: str) -> Self:
        return replace(self, root=self.root + suffix, label=self.label + suffix)

    def check_claim(self) -> None:
        """Called before each change, so that a writer that was taken for dead stops when it wakes."""
        if self.claim and self.claim[0].read(self.claim[1]) is None:
            raise StoreError(
                f"this run no longer owns {self}: its lock {self.claim[0]}/{self.claim[1]} is gone, "
                "so another run may have taken over"
            )

    def tidy(self, key: str = "") -> None:  # noqa: B027
        """Remove what a killed writer left directly below `key`."""

    def prune(self) -> None:  # noqa: B027
        """Remove the folder if it is empty."""

    def flush(self) -> None:  # noqa: B027
        """Make sure that what was written survives a power cut."""

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """A file's bytes, or None if there is no such file."""

    @abstractmethod
    def write(self, key: str, data: bytes) -> None: ...

    @abstractmethod
    def names(self, key: str = "") -> set[str]:
        """What lies directly below `key`. A plain file lists itself."""

    @abstractmethod
    def remove(self, key: str = "") -> None:
        """Remove a file, or a folder with all below it, if it is there."""

    @abstractmethod
    def unlink(self, key: str) -> None:
        """Remove one file, which another run may be removing too."""

    @abstractmethod
    def move_to(self, target: Self, first: str, last: str) -> None:
        """Become `target`, which is empty. Where that takes many steps, `first` and `last` arrive in that order."""


class LocalFolder(Folder):
    def read(self, key: str) -> bytes | None:
        try:
            return Path(self.root, key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, data: bytes) -> None:
        """A file appears under its name only once it is whole."""
        self.check_claim()
        folder, name = os.path.split(path := os.path.join(self.root, key))
        temporary = os.path.join(folder, f".{name}.{uuid.uuid4().hex}{_TEMPORARY}")
        try:
            if not os.path.isdir(folder):
                os.makedirs(folder, exist_ok=True)
            with open(temporary, "wb") as file:
                file.write(data)
                if self.is_durable:
                    file.flush()
                    os.fsync(file.fileno())
            os.replace(temporary, path)
        except OSError as error:
            with contextlib.suppress(OSError):
                os.unlink(temporary)
            raise OSError(error.errno, error.strerror or str(error), f"{self}/{key}") from None

    def names(self, key: str = "") -> set[str]:
        path = Path(self.root, key)
        try:
            return {name for name in os.listdir(path) if not name.endswith(_TEMPORARY)}
        except (FileNotFoundError, NotADirectoryError):
            return {path.name} if path.is_file() else set()

    def remove(self, key: str = "") -> None:
        self.check_claim()
        path = Path(self.root, key)
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)

    def move_to(self, target: Self, first: str, last: str) -> None:
        self.check_claim()
        os.rename(self.root, target.root)

    def tidy(self, key: str = "") -> None:
        for path in Path(self.root, key).glob(f".*{_TEMPORARY}"):
            path.unlink(missing_ok=True)

    def unlink(self, key: str) -> None:
        Path(self.root, key).unlink(missing_ok=True)

    def prune(self) -> None:
        with contextlib.suppress(OSError):
            os.rmdir(self.root)

    def flush(self) -> None:
        for path in Path(self.root).rglob("*"):
            if path.is_file():
                with path.open("rb+") as file:
                    os.fsync(file.fileno())


@dataclass(frozen=True)
class RemoteFolder(Folder):
    """Uses only fsspec's one-file calls, since the others read characters such as [ and * as patterns."""

    fs: Any

    def _path(self, key: str) -> str:
        return f"{self.root}/{key}".rstrip("/")

    def read(self, key: str) -> bytes | None:
        try:
            return self.fs.cat_file(self._path(key))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, data: bytes) -> None:
        self.check_claim()
        if not key.rpartition("/")[2].startswith("c."):  # a chunk's folder was made with its array's metadata
            self.fs.makedirs(self._path(key).rpartition("/")[0], exist_ok=True)
        self.fs.pipe_file(self._path(key), data)

    def names(self, key: str = "") -> set[str]:
        self.fs.invalidate_cache()  # workers write behind this process's back
        try:
            return {path.rstrip("/").rpartition("/")[2] for path in self.fs.ls(self._path(key), detail=False)}
        except FileNotFoundError:
            return set()

    def remove(self, key: str = "") -> None:
        self.check_claim()
        self.fs.invalidate_cache()
        found = self.fs.find(self._path(key), withdirs=True, detail=True)
        for path in sorted(found, reverse=True):
            if found[path]["type"] != "directory":
                self.fs.rm_file(path)
            else:
                with contextlib.suppress(OSError):  # object stores have no real folders
                    self.fs.rmdir(path)

    def unlink(self, key: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self.fs.rm_file(self._path(key))

    def prune(self) -> None:
        if not self.names():
            with contextlib.suppress(OSError):
                self.fs.rmdir(self.root)

    def move_to(self, target: Self, first: str, last: str) -> None:
        self.check_claim()
        self.fs.invalidate_cache()
        keys = [path[len(self.root) + 1 :] for path in self.fs.find(self.root)]
        for key in sorted(keys, key=lambda key: (key != first, key == last)):
            self.fs.makedirs(target._path(key).rpartition("/")[0], exist_ok=True)
            self.fs.cp_file(self._path(key), target._path(key))


def open_folder(path: Any, storage_options: Mapping[str, Any] | None = None) -> Folder:
    text = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(text, str) or not text.strip():
        raise ValueError(f"path={path!r:.60} must be a path or a URL, such as 'run.zarr' or 's3://bucket/run.zarr'")
    label = text.rstrip("/") or text
    if "://" not in text:
        if storage_options:
            raise ValueError(f"storage_options are for URLs, and {text!r} is a local path")
        return LocalFolder(os.path.realpath(os.path.expanduser(text)), label)
    import fsspec
    from fsspec.implementations.local import LocalFileSystem

    fs, root = fsspec.url_to_fs(text, **(storage_options or {}))
    if isinstance(fs, LocalFileSystem):
        return LocalFolder(os.path.realpath(root), label)
    return RemoteFolder(root.rstrip("/"), label, fs)
