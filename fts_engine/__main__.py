"""``python -m fts_engine`` is the ``fts`` command."""

import sys

from fts_engine.cli.main import run

if __name__ == "__main__":
    sys.exit(run())
