"""Files that come together: in an archive, in a folder, or as the parts of a shapefile.

All are read into memory here. So no library sees a user's path, or a name inside an archive.
"""

from __future__ import annotations

import contextlib
import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from mccp.io.headers import Hints
from mccp.io.sources.choosing import chosen_part
from mccp.io.text import read_bytes
from mccp.problem import limits
from mccp.problem.errors import InputError

_SHAPEFILE_PARTS = ".shx", ".dbf", ".prj", ".cpg"
_GIS_ENDINGS = ".shp", ".gpkg", ".kml", ".geojson", ".parquet", ".geoparquet"
_TABLE_ENDINGS = ".csv", ".tsv", ".xlsx", ".xls", ".ods"
_LAST_RESORTS = ".txt", ".json", ".dbf"  # beside other tables, these are remarks or parts of them
_CHUNK_BYTES = 1 << 24


class Source(NamedTuple):
    path: Path  # for messages
    data: bytes
    companions: Mapping[str, bytes]  # by their endings
    is_unpacked: bool = False


def files_read_with(path: Path) -> dict[str, Path]:
    """By ending: the parts of a shapefile, or the latest edits of a GeoPackage that is open."""
    if path.suffix.lower() not in (".shp", *_SHAPEFILE_PARTS):
        journal = Path(f"{path}-wal")
        return {"-wal": journal} if path.suffix.lower() == ".gpkg" and journal.is_file() else {}
    spellings = (each for end in (".shp", *_SHAPEFILE_PARTS) for each in (end.upper(), end))
    return {end.lower(): part for end in spellings if (part := path.with_suffix(end)).is_file()}


def with_companions(path: Path) -> Source:
    """The file with those that belong to it. Any part of a shapefile stands for the whole."""
    data, others = read_bytes(path), files_read_with(path)
    if (main := others.pop(".shp", path)).suffix.lower() != path.suffix.lower():
        path, data = main, read_bytes(main)
    return Source(path, data, {end: read_bytes(part) for end, part in others.items()})


def unzipped(source: Source) -> Source:
    data = bytearray()
    with _named_faults(source.path), gzip.open(io.BytesIO(source.data)) as file:
        while chunk := file.read(_CHUNK_BYTES):
            data += chunk
            limits.FILE_BYTES.enforce(len(data), f"{source.path}, unpacked")
    return Source(source.path, bytes(data), {}, is_unpacked=True)


@contextlib.contextmanager
def open_zip(source: Source) -> Iterator[zipfile.ZipFile]:
    with _named_faults(source.path), zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        parts = archive.infolist()
        limits.UNPACKED_BYTES.enforce(sum(part.file_size for part in parts), str(source.path))
        if any(part.flag_bits & 1 for part in parts):
            raise InputError(f"{source.path}: has a password; unpack it first.")
        yield archive


@contextlib.contextmanager
def _named_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except NotImplementedError as error:
        raise InputError(f"{path}: cannot be unpacked here ({error}); unpack it first.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError) as error:
        raise InputError(f"{path}: is a damaged or cut-off archive ({error}).") from None


class Bundle(NamedTuple):
    path: Path
    names: list[str]
    load: Callable[[str], bytes]

    @staticmethod
    def of_folder(folder: Path) -> Bundle:
        names = sorted(path.name for path in folder.iterdir() if path.is_file())
        return Bundle(folder, names, lambda name: read_bytes(folder / name))

    @staticmethod
    def of_zip(path: Path, archive: zipfile.ZipFile) -> Bundle:
        def load(name: str) -> bytes:
            limits.FILE_BYTES.enforce(archive.getinfo(name).file_size, f"{path}/{name}, unpacked")
            return archive.read(name)

        return Bundle(path, archive.namelist(), load)

    def chosen(self, hints: Hints, part: str | None) -> tuple[Source, str | None]:
        """One of its tables, and the sheet or layer that is left to choose inside that."""
        files = {name: PurePosixPath(name.replace("\\", "/")) for name in self.names}
        files = {name: file for name, file in files.items() if not file.name.startswith(".")}

        def ending_in(endings: tuple[str, ...]) -> list[str]:
            return [name for name, file in files.items() if file.suffix.lower() in endings]

        tables = ending_in(_GIS_ENDINGS + _TABLE_ENDINGS) or ending_in(_LAST_RESORTS)
        if "doc.kml" in tables[1:] + tables[:-1] and b"Placemark" not in self.load("doc.kml"):
            tables.remove("doc.kml")  # in a KMZ file, it may only link to the layers beside it
        if not tables:
            raise InputError(
                f"{self.path}: holds no file of a format that mccp reads, such as .shp or .csv."
            )
        stems = [files[name].stem for name in tables]
        labels = dict(zip(stems if len(set(stems)) == len(stems) else tables, tables, strict=True))
        if part in tables or len(tables) == 1:
            name, part = (part, None) if part in tables else (tables[0], part)
        else:
            name, part = labels[chosen_part(self.path, "layer", list(labels), hints, part)], None
        assert name is not None
        main = files[name]
        companions = {
            file.suffix.lower(): self.load(other)
            for other, file in files.items()
            if main.suffix.lower() == ".shp"
            and file.suffix.lower() in _SHAPEFILE_PARTS
            and str(file.with_suffix("")).lower() == str(main.with_suffix("")).lower()
        }
        path = self.path / str(main).lstrip("/")
        return Source(path, self.load(name), companions, not self.path.is_dir()), part
