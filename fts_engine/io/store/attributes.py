"""Attributes that are known only once a lazy result has been saved."""

import json

from fts_engine.io.store.folder import StoreNotFoundError, open_folder
from fts_engine.io.store.locking import locked
from fts_engine.io.store.manifest import METADATA


def add_to_list(path: str, name: str, items: list[str], keep: bool) -> None:
    """The items go into the root's metadata alone, so they play no part when a run is resumed."""
    with locked(open_folder(path)) as folder:
        if (stored := folder.read(METADATA)) is None:
            raise StoreNotFoundError(f"there is no finished store at {folder}")
        root = json.loads(stored)
        earlier = root["attributes"].get(name, []) if keep else []
        root["attributes"][name] = list(dict.fromkeys([*earlier, *items]))
        folder.write(METADATA, json.dumps(root, indent=1).encode())
