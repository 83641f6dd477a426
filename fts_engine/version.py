"""The package's version, and that of the layout of its results and stores."""

__version__ = "0.2.0"
FORMAT_VERSION = 1
