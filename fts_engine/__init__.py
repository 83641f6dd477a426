"""Batched fractal and multifractal time series analysis.

The public names are listed in ``__init__.pyi``. Each is imported on first use, which keeps start-up short.
"""

import sys
import types

import lazy_loader

from fts_engine.engine.provenance.calls import made_public

_import, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    globals()[name] = made_public(_import(name), __name__)
    return globals()[name]


class _Package(types.ModuleType):
    def __setattr__(self, name: str, value: object) -> None:
        """Python hands over a module such as ``generate`` here, however it was imported."""
        is_public_module = name in __all__ and isinstance(value, types.ModuleType)
        super().__setattr__(name, made_public(value, __name__) if is_public_module else value)


sys.modules[__name__].__class__ = _Package
