"""``python -m fts_engine`` is the ``fts`` command."""

import sys

from fts_engine.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
