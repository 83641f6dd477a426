"""Opens a file, unpacks it within the limit of size, and tells its format from its first bytes."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from typing import IO, Any

from fts_engine.io.readers.problems import ReadError, check_unpacked, listed
from fts_engine.io.readers.sources import Source

_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "npy": rb"\x93NUMPY",
    "parquet": rb"PAR1\x15",
    "matlab": rb"MATLAB \d\.\d MAT-file",
    "netcdf": rb"CDF[\x01\x02\x05]|\x89HDF",
    "edf": rb"0 {7}[^\r\n]{160}\d\d.\d\d.\d\d",
    "bdf": rb"\xffBIOSEMI",
    "pickle": rb"\x80[\x02-\x05]",
    "xls": rb"\xd0\xcf\x11\xe0",
}
_REFUSED = {
    "pickle": "it is a pickle, and loading one can run any code; save the data as .npy, CSV or Parquet",
    "xls": "it is an old or password-protected Excel workbook; save it as .xlsx or CSV",
}
_UNPACKERS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_PIECE_BYTES = 2**24


def open_source(source: Source) -> tuple[str, IO[bytes]]:
    """The format's name, and the unpacked file at its start. The caller closes it."""
    file: IO[bytes] = source.path.open("rb") if source.content is None else io.BytesIO(source.content)
    try:
        kind = format_of(file)
        if kind in (*_UNPACKERS, "zip"):
            with file:
                file = _unzip(file) if kind == "zip" else _unpack(file, kind)
            kind = format_of(file)
        if kind in (*_UNPACKERS, "zip"):
            raise ReadError("it is packed twice; unpack it first")
        if kind in _REFUSED:
            raise ReadError(_REFUSED[kind])
    except BaseException:
        file.close()
        raise
    return "matlab" if kind == "text" and source.path.suffix.lower() == ".mat" and _is_binary(file) else kind, file


def format_of(file: IO[bytes]) -> str:
    start = file.read(256)
    kind = next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, start)), "text")
    if kind == "zip":
        with zipfile.ZipFile(file) as archive:
            check_unpacked(sum(member.file_size for member in archive.infolist()))
            names = archive.namelist()
        if "xl/workbook.xml" in names:
            kind = "excel"
        elif names and all(name.endswith(".npy") for name in names):
            kind = "npz"
    file.seek(0)
    return kind


def _is_binary(file: IO[bytes]) -> bool:
    """MATLAB's oldest format has no signature, and `save -ascii` writes text under the same suffix."""
    start = file.read(20)
    file.seek(0)
    return b"\0" in start


def _unpack(file: IO[bytes], kind: str) -> IO[bytes]:
    with _UNPACKERS[kind](file) as packed:
        # Counting first costs a second pass, and keeps a file past the limit from filling the memory.
        size = 0
        while piece := packed.read(_PIECE_BYTES):
            check_unpacked(size := size + len(piece))
            if size == len(piece) < _PIECE_BYTES:
                return io.BytesIO(piece)
        packed.seek(0)
        return io.BytesIO(packed.read())


def _unzip(file: IO[bytes]) -> IO[bytes]:
    with zipfile.ZipFile(file) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        if len(names) != 1:
            raise ReadError(f"it is an archive of {len(names)} files ({listed(names, 3)}); unpack it first")
        return io.BytesIO(archive.read(names[0]))
