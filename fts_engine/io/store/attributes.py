"""Attributes that are known only once a lazy result has been saved."""

import json
from typing import Any

from fts_engine.io.store.folder import StoreNotFoundError, open_folder
from fts_engine.io.store.locking import locked
from fts_engine.io.store.manifest import METADATA


def add_attributes(path: str, attrs: dict[str, Any]) -> None:
    """They go into the root's metadata alone, so they play no part when a run is resumed."""
    with locked(open_folder(path)) as folder:
        if (stored := folder.read(METADATA)) is None:
            raise StoreNotFoundError(f"there is no finished store at {folder}")
        root = json.loads(stored)
        root["attributes"] |= attrs
        folder.write(METADATA, json.dumps(root, indent=1).encode())
