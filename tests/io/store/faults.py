"""A death in the middle of a save."""

import itertools

from fsspec.implementations.memory import MemoryFileSystem

from fts_engine.io.store.folder import LocalFolder, RemoteFolder


class Killed(BaseException):
    pass


def die_after(steps, monkeypatch):
    """From that step on nothing changes any file, not even the clean-up, as if the process were gone."""
    left = itertools.count(steps, -1)

    def mortal(function):
        def step(*arguments, **keywords):
            if next(left) <= 0:
                raise Killed
            return function(*arguments, **keywords)

        return step

    for kind, name in itertools.product((LocalFolder, RemoteFolder), ("write", "remove", "move_to")):
        monkeypatch.setattr(kind, name, mortal(getattr(kind, name)))
    monkeypatch.setattr(MemoryFileSystem, "cp_file", mortal(MemoryFileSystem.cp_file))
