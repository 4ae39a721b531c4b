"""Formats that users bring and mmrl does not read, so that each is refused by its name."""

import re
from pathlib import Path

from mmrl.runtime.errors import UserError

READ = (
    "a DeepMIMO 4 folder, a table of paths with gain_re and gain_im, or logs of SINR or RSRP as "
    "CSV, text, xlsx, Parquet or MATLAB files"
)
_AS_TABLE = "Save it as CSV or Parquet."
_FROM_ITS_TOOL = "Export it as CSV from the tool that wrote it."
_CONVERT = "Convert its folder with `deepmimo.convert`, from the package deepmimo 4."
_DOWNLOAD = (
    "With the package deepmimo 4, download the scenario again with `deepmimo.download`, or convert "
    "its ray tracer's output with `deepmimo.convert`."
)
_SCENARIOS = {
    r"bs\d+_(?:ue|bs).*\.mat|.*_params\.mat": ("a DeepMIMO 3 scenario", _DOWNLOAD),
    r".*\.(?:cir|dod|doa)(?:\.bsbs)?\.mat": ("a DeepMIMO 1 or 2 scenario", _DOWNLOAD),
    r"raypaths\.parquet": ("the output of NVIDIA's AODT", _CONVERT),
    r".*\.p2m": ("the output of Wireless InSite", _CONVERT),
    r"aod_az_t\d+_tx\d+_r\d+\.\w+": (
        "a DeepMIMO 4 scenario without its params.json",
        "Copy or download the whole scenario.",
    ),
}
_BY_SUFFIX = {
    "npy|npz": ("a NumPy file", _AS_TABLE),
    "pkl|pickle|pt|pth": ("a pickle", _AS_TABLE),
    "ods": ("an OpenDocument spreadsheet", _AS_TABLE),
    "kmz": ("KML", "Give the logger's text file."),
    "sca|vec": ("a result file of OMNeT++", "Give a table with a row for each sample."),
    "qmdl2?|dlf|isf|hdf|mi2log|sdm": ("a modem's diagnostic log", _FROM_ITS_TOOL),
    "nmf|trp|drm|sqz": ("a drive-test tool's own log", _FROM_ITS_TOOL),
    "jsonl?|ndjson|geojson": ("JSON", _AS_TABLE),
}
_BY_START = {
    rb'(?:\xef\xbb\xbf)?\s*(?:\{\s*["}]|\[\s*[\[{\]])': ("JSON", _AS_TABLE),
    rb"(?:\xef\xbb\xbf)?\s*<(?:\?xml|kml|gpx|!DOCTYPE|html)": (
        "XML",
        "Give the logger's text file.",
    ),
    rb"\x89HDF": ("HDF5", _AS_TABLE),
    rb"SQLite format": ("an SQLite database", _AS_TABLE),
    rb"ARROW1|FEA1": ("a Feather file", _AS_TABLE),
    rb"\xd0\xcf\x11\xe0": ("an Excel file of the old format, xls", "Save it as xlsx or CSV."),
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n": ("a packet capture", _FROM_ITS_TOOL),
    rb"%PDF": ("PDF", _FROM_ITS_TOOL),
    rb"Rar!|7z\xbc\xaf": ("an archive", "Unpack it, and give the folder."),
    rb"version https://git-lfs": ("a pointer of Git LFS", "Get the file with `git lfs pull`."),
}


def refuse_scenario(source: Path, files: list[Path]) -> None:
    """Their files would otherwise pass for tables or levels."""
    for pattern, (name, cure) in _SCENARIOS.items():
        if any(re.fullmatch(pattern, file.name.lower()) for file in files):
            raise UserError(f"{source} is {name}, which mmrl does not read. {cure}")


def foreign(file: Path) -> UserError | None:
    """The refusal of a file in a format that is known, but not read."""
    with file.open("rb") as stream:
        start = stream.read(200)
    found = [one for pattern, one in _BY_START.items() if re.match(pattern, start)]
    found += [
        one for suffix, one in _BY_SUFFIX.items() if re.fullmatch(suffix, file.suffix[1:].lower())
    ]
    for name, cure in found:
        return UserError(f"{file} is {name}, which mmrl does not read. {cure} mmrl reads {READ}.")
    return None
