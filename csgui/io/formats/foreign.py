"""Formats that csgui does not read, each named with the way out."""

import re
import zipfile
from pathlib import Path
from typing import NamedTuple

from csgui.errors import InputError

_AS_PICTURE = "export it as PNG or TIFF"
_THROUGH_FIJI = "open it in Fiji and save it as TIFF"
_AS_CSV = "save the sheet as CSV"


class _Format(NamedTuple):
    name: str
    way_out: str
    start: bytes | None = None  # a pattern for its first bytes
    names: str | None = None  # or for its name, if it has no signature


def _with(library: str) -> str:
    return f"load it with {library} and save the array with numpy.save"


_FORMATS = (
    _Format(
        "a Siemens twix file",
        "convert it to ISMRMRD with siemens_to_ismrmrd",
        rb"\0{4}[\x01-\x40]\0{3}.{8}\0\x28\0{6}|.{4}[\x01-\x10]\0{3}Config\0",
        r"meas_.*\.dat",
    ),
    _Format(
        "a GE P-file", "convert it to ISMRMRD with ge_to_ismrmrd", rb".{34}GE_MED_NMR", r"P\d+\.7"
    ),
    _Format(
        "Philips raw data", "convert it to ISMRMRD with philips_to_ismrmrd", None, r".*\.(lab|sin)"
    ),
    _Format(
        "a Philips PAR/REC pair", "convert it to NIfTI with parrec2nii", None, r".*\.(par|rec)"
    ),
    _Format(
        "Bruker or Varian data",
        _with("brukerapi or nmrglue"),
        None,
        r"fid|ser|2dseq|rawdata\.job\d",
    ),
    _Format("a PDF", _AS_PICTURE, rb"%PDF"),
    _Format("an SVG drawing", _AS_PICTURE, rb".*<svg\b"),
    _Format("a large Photoshop document, or one of GIMP's", _AS_PICTURE, rb"8BPS|gimp xcf"),
    _Format("JPEG XL", _AS_PICTURE, rb"\0\0\0\x0cJXL |\xff\x0a"),
    _Format(
        "a camera's raw file", "develop it to a 16-bit TIFF", rb".{4}ftypcrx|FUJIFILM|IIU\0|IIR[OS]"
    ),
    _Format("FITS", _THROUGH_FIJI, rb"SIMPLE  ="),
    _Format("NRRD", _THROUGH_FIJI, rb"NRRD\d"),
    _Format("MetaImage", _THROUGH_FIJI, rb"(ObjectType|NDims) ?="),
    _Format("an MRC map", _THROUGH_FIJI, rb".{208}MAP "),
    _Format("a microscope's own file", _THROUGH_FIJI, rb"ZISRAW", r".*\.(nd2|lif|dm3|dm4|oib)"),
    _Format("NetCDF 3", _with("scipy.io.netcdf_file"), rb"CDF[\x01\x02]"),
    _Format(
        "Octave's own format", "save it with -v7", rb"Octave-1-|# Created by Octave.*# type: [^m]"
    ),
    _Format("an Excel workbook", _AS_CSV, rb"\xd0\xcf\x11\xe0"),
    _Format(
        "a Python pickle, which csgui never loads",
        "save the array with numpy.save",
        rb"\x80[\x02-\x05]",
    ),
    _Format(
        "a compressed file or an archive",
        "unpack it",
        rb"\x1f\x8b|BZh|\xfd7zXZ|7z\xbc|Rar!|.{257}ustar",
    ),
)
# These are TIFF files, whose first page is only a preview.
_RAW_SUFFIXES = (".cr2", ".nef", ".arw", ".dng", ".pef")


def _error(name: str, way_out: str) -> InputError:
    return InputError(f"csgui does not read this format: it is {name}; {way_out}")


def refuse(path: Path, head: bytes) -> None:
    """Raise InputError if the file is of a known format that no reader took."""
    by_start = (each for each in _FORMATS if each.start and re.match(each.start, head, re.DOTALL))
    by_name = (
        each for each in _FORMATS if each.names and re.fullmatch(each.names, path.name, re.I)
    )
    if found := next(by_start, None) or next(by_name, None):
        raise _error(found.name, found.way_out)


def refuse_disguised(path: Path, head: bytes) -> None:
    """The same for files that a reader would take for its own."""
    if path.suffix.lower() in _RAW_SUFFIXES and head[:2] in (b"II", b"MM"):
        raise _error("a camera's raw file", "develop it to a 16-bit TIFF")


def refuse_zip(archive: zipfile.ZipFile) -> None:
    """The same for a zip file with no arrays in it."""
    names = archive.namelist()
    if "xl/workbook.xml" in names or "content.xml" in names:
        raise _error("a spreadsheet", _AS_CSV)
    if any(name.endswith("data.pkl") for name in names):
        raise _error("a PyTorch file, and so a pickle", _with("torch.load"))
    if names:
        raise _error("a zip archive", "unpack it")
