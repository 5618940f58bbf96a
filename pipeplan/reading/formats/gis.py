"""Read the files of a GIS with pyogrio: shapefiles, DBF tables, GeoPackages, GeoJSON, and zips of them."""

import re
import struct
import tempfile
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeplan.config.reading import ReadOptions
from pipeplan.errors import DataError
from pipeplan.reading.extras import require_gis
from pipeplan.reading.formats import limits
from pipeplan.reading.formats.encodings import detect_encoding
from pipeplan.reading.formats.file_format import FileFormat
from pipeplan.reading.formats.headers import expected_headers, wanted_positions
from pipeplan.reading.formats.raw_table import RawTable, Shapes
from pipeplan.reading.spelling import fold, header_key, quoted

_SHAPEFILE_START = b"\x00\x00\x27\x0a"
_DBF_VERSIONS = b"\x03\x04\x05\x30\x31\x32\x83\x8b\xf5"
_GEOJSON = re.compile(rb'\s*\{.*("type"\s*:\s*"Feature(Collection)?"|"features"\s*:\s*\[)', re.DOTALL)
_SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qmd", ".qpj", ".xml", ".fix")
_SHAPEFILE_DRIVER = "ESRI Shapefile"
_NO_LANGUAGE = b"\x00\x57"  # in a DBF header: no code page, or only "the system's"
_BYTE_FOR_BYTE = "ISO-8859-1"
_PLAIN_WKB = "010[1-6]000000"
_IN_ARCHIVE = "/vsizip/"
_LAYER_STYLES = "layer_styles"  # where QGIS keeps its colours in a GeoPackage


@dataclass(frozen=True)
class _Layer:
    """One table of a GIS file."""

    name: str  # as `sheet` gives it
    dataset: str  # the path that GDAL opens
    name_in_dataset: str


def is_sidecar(path: Path) -> bool:
    """Return whether a file is one of those that are read together with a .shp beside them."""
    stem = path.with_suffix("")
    return path.suffix.lower() in _SIDECARS and any(
        stem.with_name(stem.name.removesuffix(".shp") + suffix).exists() for suffix in (".shp", ".SHP")
    )


def layer_names(path: Path) -> list[str]:
    with _reading(path):
        return [layer.name for layer in _layers(path)]


def read_gis(path: Path, options: ReadOptions, wanted: Collection[str] | None) -> Iterator[RawTable]:
    """Yield, as one chunk, the layer named by `sheet`, or else the one with most of the expected headers."""
    with _reading(path):
        import pyogrio.raw

        layers = _layers(path)
        layer, info = _choose_layer(path, layers, options, expected_headers(options, wanted))
        origin = f"{path.name}, layer {layer.name}" if len(layers) > 1 else path.name
        headers = _headers(info)
        limits.require_columns(origin, len(headers))
        names = [headers[n] for n in wanted_positions(headers, wanted)]
        is_dbf = info["driver"] == _SHAPEFILE_DRIVER
        if is_dbf and not headers:
            raise DataError(f"{origin} has no columns: its .dbf file is missing. Copy all of its files.")
        if not headers:
            raise DataError(f"{origin} has no features with properties. Export it again.")
        is_undeclared = is_dbf and not options.encoding and not _declares_encoding(path, layer)
        meta, table = pyogrio.raw.read_arrow(
            layer.dataset,
            layer=layer.name_in_dataset,
            encoding=_BYTE_FOR_BYTE if is_undeclared else options.encoding if is_dbf else None,
            columns=[name for name in names if name in info["fields"]],
            read_geometry=options.place.use,
            return_fids=info["fid_column"] not in ("", *info["fields"]),
            datetime_as_string=True,
        )
        table.validate(full=True)
        if _dbf_is_cut_short(path, layer) if is_dbf else len(table) < info["features"]:
            raise DataError(f"{origin} is cut short or still being written. Export it again.")
        numbers = np.arange(1, len(table) + 1)
        has_shapes = options.place.use and info["geometry_type"]
        geometry = _geometry(layer, table, meta) if has_shapes else None
    cells = pd.DataFrame({name: _cells(origin, table[name]) for name in names}, index=range(len(table)))
    notes = _decode_again(path, cells) if is_undeclared else ()
    if has_shapes and geometry is None and len(table):
        notes += (f"{origin}: none of its rows has a shape that can be read.",)
    shapes = None if geometry is None else Shapes(pd.Series(geometry, numbers), meta["crs"])
    yield RawTable(origin, cells, numbers, warnings=notes, all_headers=headers, shapes=shapes)


def hexadecimal(binary: pa.Array) -> pd.arrays.ArrowStringArray:
    """Write each binary value in hexadecimal digits, all at once."""
    binary = binary.cast(pa.large_binary())
    valid, offsets, data = binary.buffers()
    digits = pa.py_buffer(memoryview(data or b"").hex().encode())
    doubled = pa.py_buffer(2 * np.frombuffer(offsets, np.int64))
    return pd.arrays.ArrowStringArray(
        pa.Array.from_buffers(pa.large_string(), len(binary), [valid, doubled, digits], offset=binary.offset)
    )


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turn GDAL's errors into ours. Its warnings concern what we leave out anyway, such as measures."""
    require_gis(f"{path.name} is a GIS or DBF file, and reading it")
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except UnicodeError, pa.ArrowInvalid:
        raise DataError(
            f"{path.name} has text that is not in the encoding it declares. Set encoding in its source if "
            "it is a shapefile or a DBF table; otherwise save it again as UTF-8."
        ) from None
    except (DataSourceError, DataLayerError, zipfile.BadZipFile, OSError) as error:
        if ".shx" in str(error):
            raise DataError(f"{path.name} lacks its .shx file. Copy all of the shapefile's files.") from None
        cause = str(error).partition("; It might")[0].rstrip(".")
        raise DataError(
            f"{path.name} cannot be read as a GIS file ({cause}). "
            "Export it again; a shapefile's name must end in .shp, and a DBF table's in .dbf."
        ) from None


def _layers(path: Path) -> list[_Layer]:
    import pyogrio

    if members := _archived_datasets(path):
        datasets = [f"{_IN_ARCHIVE}{{{path.absolute()}}}/{member}" for member in members]
    elif "!" in str(path.absolute()):
        raise DataError(f"{path} has a ! in its path, which the GIS library cannot open. Rename it.")
    else:
        datasets = [str(path.absolute())]
    found = [
        (dataset, name)
        for dataset in datasets
        for name, _ in pyogrio.list_layers(dataset)
        if name != _LAYER_STYLES
    ]
    if not found:
        raise DataError(f"{path.name} has no layer of features or rows.")
    names = [name for _, name in found]
    return [
        _Layer(name if names.count(name) == 1 else f"{dataset.partition('}/')[2]}/{name}", dataset, name)
        for dataset, name in found
    ]


def _archived_datasets(path: Path) -> list[str]:
    """List the GIS files and file geodatabases in a zip archive; none if the file is something else."""
    try:
        with zipfile.ZipFile(path) as archive:
            entries = [entry for entry in archive.infolist() if not entry.filename.startswith("__MACOSX/")]
    except zipfile.BadZipFile:
        return []
    members = [PurePosixPath(entry.filename) for entry in entries]
    shapefiles = {member.with_suffix("") for member in members if member.suffix.lower() == ".shp"}
    datasets = {member.parent for member in members if member.parent.suffix.lower() == ".gdb"} | {
        member
        for member in members
        if member.suffix.lower() in (".shp", ".gpkg", ".geojson")
        or (member.suffix.lower() == ".dbf" and member.with_suffix("") not in shapefiles)
    }
    if datasets:
        size = sum(entry.file_size for entry in entries)
        limits.require_within(path.name, "the unpacked size in bytes", size, limits.FILE_BYTES, "Split it.")
    return sorted(map(str, datasets))


def _choose_layer(
    path: Path, layers: list[_Layer], options: ReadOptions, expected: set[str]
) -> tuple[_Layer, dict[str, Any]]:
    import pyogrio

    names = ", ".join(quoted(layer.name) for layer in layers)
    if options.sheet is not None:
        layers = [layer for layer in layers if fold(layer.name) == fold(options.sheet)]
        if not layers:
            raise DataError(f"{path.name} has no layer {quoted(options.sheet)}. Set sheet to one of {names}.")
    infos = [pyogrio.read_info(layer.dataset, layer=layer.name_in_dataset) for layer in layers]
    matches = [len(expected & set(map(header_key, _headers(info)))) for info in infos]
    if matches.count(max(matches)) > 1:
        raise DataError(f"{path.name} has several layers that could be meant. Set sheet to one of {names}.")
    best = matches.index(max(matches))
    return layers[best], infos[best]


def _headers(info: dict[str, Any]) -> tuple[str, ...]:
    """List a layer's columns, with its primary key, which GDAL keeps apart from the others."""
    return tuple(dict.fromkeys(filter(None, (info["fid_column"], *info["fields"]))))


def _geometry(layer: _Layer, table: pa.Table, meta: dict[str, Any]) -> pd.arrays.ArrowStringArray | None:
    """Return the shapes as flat WKB with no true curves, or None if there is not one."""
    import pyogrio.raw

    binary = table[meta["geometry_name"] or "wkb_geometry"].combine_chunks()
    wkb = hexadecimal(getattr(binary, "storage", binary))
    if not pd.Series(wkb).str.match(_PLAIN_WKB).all():  # only the slower reader drops heights and curves
        flat = pyogrio.raw.read(layer.dataset, layer=layer.name_in_dataset, columns=[], force_2d=True)[2]
        wkb = hexadecimal(pa.array(flat, pa.large_binary()))
    return None if wkb.isna().all() else wkb


def _cells(origin: str, column: pa.ChunkedArray) -> pd.Series:
    values = column.combine_chunks()
    values = getattr(values, "storage", values)
    if values.type not in (pa.string(), pa.large_string()):
        return pd.Series(pd.arrays.ArrowExtensionArray(values))
    limits.require_cell(origin, pc.max(pc.utf8_length(values)).as_py() or 0)
    return pd.Series(pd.arrays.ArrowStringArray(values))


def _part(path: Path, layer: _Layer, suffix: str, size: int) -> tuple[bytes, int]:
    """Return the first bytes and the size of one of a shapefile's files; nothing if it is missing."""
    member = PurePosixPath(layer.dataset.partition("}/")[2] or path.name)
    names = [str(member.with_suffix(spelling)) for spelling in (suffix, suffix.upper())]
    if not layer.dataset.startswith(_IN_ARCHIVE):
        for found in filter(Path.exists, map(path.with_name, names)):
            with found.open("rb") as file:
                return file.read(size), found.stat().st_size
        return b"", 0
    with zipfile.ZipFile(path) as archive:
        for name in {*names} & {*archive.namelist()}:
            with archive.open(name) as packed:
                return packed.read(size), archive.getinfo(name).file_size
    return b"", 0


def _declares_encoding(path: Path, layer: _Layer) -> bool:
    language = _part(path, layer, ".dbf", 32)[0][29:30]
    return bool(_part(path, layer, ".cpg", 32)[0].strip()) or language not in _NO_LANGUAGE


def _dbf_is_cut_short(path: Path, layer: _Layer) -> bool:
    header, size = _part(path, layer, ".dbf", 12)
    rows, header_bytes, row_bytes = struct.unpack_from("<IHH", header.ljust(12, b"\0"), 4)
    return size < header_bytes + rows * row_bytes


def _decode_again(path: Path, cells: pd.DataFrame) -> tuple[str, ...]:
    """Decode in place the text of a table that was read byte for byte, by the encoding its words show."""
    foreign = {
        name: [word for word in cells[name].dropna().unique() if not word.isascii()]
        for name in cells.select_dtypes("string")
    }
    words = [word for found in foreign.values() for word in found]
    if not words:
        return ()
    with tempfile.TemporaryDirectory() as folder:
        sample = Path(folder, path.name)
        sample.write_text("\n".join(words), encoding=_BYTE_FOR_BYTE)
        encoding, notes = detect_encoding(sample, None)
    for name, found in foreign.items():
        if found:
            decoded = {word: word.encode(_BYTE_FOR_BYTE).decode(encoding, "replace") for word in found}
            cells[name] = cells[name].map(decoded).fillna(cells[name]).astype(cells[name].dtype)
    return notes


def _recognises(start: bytes) -> bool:
    is_geopackage = start.startswith(b"SQLite format 3") and start[68:72] in (b"GPKG", b"GP10", b"GP11")
    is_geojson = _GEOJSON.match(start.removeprefix(b"\xef\xbb\xbf")) is not None
    return start.startswith(_SHAPEFILE_START) or is_geopackage or is_geojson or _is_dbf(start)


def _is_dbf(start: bytes) -> bool:
    """Recognise dBASE's header: a version, a date, its own size, and then a first field with a type."""
    if len(start) < 65 or start[0] not in _DBF_VERSIONS:
        return False
    month, day, _, header_bytes = struct.unpack_from("<BBIH", start, 2)
    return month <= 12 and day <= 31 and header_bytes >= 65 and start[43] in b"CNFDLMIBTY"


FORMAT = FileFormat(
    names=("shapefile", "DBF", "GeoPackage", "GeoJSON"),
    suffixes=(".shp", ".dbf", ".gpkg", ".geojson", ".json", ".zip"),
    recognises=_recognises,
    read=read_gis,
    sheet_names=layer_names,
    claims_archive=lambda path: bool(_archived_datasets(path)),
)
