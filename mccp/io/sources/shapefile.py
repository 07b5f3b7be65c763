"""Read a shapefile, or a dBASE table on its own."""

import re
import struct

from mccp.io.sources.bundles import Source
from mccp.io.sources.layers import private_copy, read_layer
from mccp.io.table import Table
from mccp.io.text import known_encoding
from mccp.problem import systems
from mccp.problem.errors import InputError

_HEADER_BYTES = {".shp": 100, ".shx": 100, ".dbf": 32}
_NAME_LETTERS = 10


def read_shapefile(source: Source) -> Table:
    path, notes = source.path, []
    main = ".dbf" if path.suffix.lower() == ".dbf" else ".shp"
    files = {**source.companions, main: source.data}
    for ending in _HEADER_BYTES.keys() & files.keys():
        if len(files[ending]) < _declared_length(ending, files[ending]):
            raise InputError(f"{path.with_suffix(ending)}: is cut off; copy it again.")
    systems.ensure_self_contained(files.get(".prj", b"").decode("latin-1"), path)
    if ".cpg" in files and (encoding := _code_page(files[".cpg"])):
        files[".cpg"] = encoding.encode()
    elif declared := files.pop(".cpg", b"").decode("latin-1").strip():
        notes.append(f"{path}: its .cpg file names '{declared[:40]}', which is no known encoding.")
    if ".dbf" in files and ".cpg" not in files and not (cells := _cells(files[".dbf"])).isascii():
        if cells.decode(errors="replace").encode() == cells:
            files[".cpg"] = b"UTF-8"
        else:
            notes.append(f"{path}: has no .cpg file to name its encoding, so names may look wrong.")
    with private_copy(path, "a shapefile", files) as stem:
        import pyogrio

        before = pyogrio.get_gdal_config_option("SHAPE_RESTORE_SHX")
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": ".shx" not in files})
        try:
            table = read_layer(stem.with_suffix(main), None, str(path))
        finally:
            pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": before})
    if {".shx", ".dbf"} <= files.keys():
        shapes, (rows,) = (
            (len(files[".shx"]) - 100) // 8,
            struct.unpack_from("<I", files[".dbf"], 4),
        )
        if shapes != rows:
            raise InputError(f"{path}: has {shapes} shapes, but its .dbf file has {rows} rows.")
    table.notes += notes
    table.name_limit, table.lacks_columns = _NAME_LETTERS, ".dbf" not in files
    return table


def _code_page(declared: bytes) -> str | None:
    """As GDAL knows it, from spellings such as "ANSI 1252", "65001" or "88592"."""
    name = declared.decode("utf-8-sig", errors="replace").strip()
    name = re.sub(r"^8859-?", "iso8859-", re.sub(r"(?i)^(ansi|oem)\s*", "", name))
    codec = known_encoding(f"cp{name}" if name.isdigit() else name)
    return codec and re.sub("^ISO", "ISO-", codec.upper().replace("EUC_", "EUC-"))


def _declared_length(ending: str, data: bytes) -> int:
    """GDAL would read the missing end of a file as empty rows."""
    if len(data) < _HEADER_BYTES[ending]:
        return _HEADER_BYTES[ending]
    if ending != ".dbf":
        return 2 * int.from_bytes(data[24:28], "big")
    rows, header, row = struct.unpack_from("<IHH", data, 4)
    return int(header + rows * row)


def _cells(table: bytes) -> bytes:
    return table[struct.unpack_from("<H", table, 8)[0] :]
