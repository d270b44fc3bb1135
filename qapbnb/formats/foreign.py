"""Formats that are not read, or not in this place. Each is named, with what to do."""

import re

from qapbnb.errors import InputError

_AS_A_TABLE = "give it with --flow or --distance"
_AS_CSV = "save each table as .xlsx or CSV"
_AS_MATRICES = "save each matrix as a plain table of numbers, and give them with --flow and --distance"
_AS_EDGES = "save it as GraphML or as a list of edges"
_HEAD = 2**16  # characters that are searched

_BINARY = {
    b"PK\x03\x04": ("a workbook or zip archive", _AS_A_TABLE),
    b"\x93NUMPY": ("a NumPy array", _AS_A_TABLE),
    b"MATLAB 7.3": ("a MATLAB 7.3 file", "save it with -v7"),
    b"MATLAB 5": ("a MATLAB file", f"{_AS_A_TABLE}, as FILE#Variable"),
    b"\xd0\xcf\x11\xe0": ("an old (.xls) or encrypted Excel file", _AS_CSV),
    b"\xfd7zXZ": ("an xz archive", "unpack it first"),
    b"BZh91AY": ("a bzip2 archive", "unpack it first"),
    b"%PDF": ("a PDF document", "copy its table into a spreadsheet, and save that as .xlsx or CSV"),
    b"PAR1\x15": ("a Parquet file", _AS_CSV),
    b"ARROW1": ("an Arrow or Feather file", _AS_CSV),
    b"\x80\x04\x95": ("a Python pickle", _AS_CSV),
    b"\x80\x05\x95": ("a Python pickle", _AS_CSV),
    b"RDX3\n": ("an R workspace", _AS_CSV),
    b"X\n\x00\x00\x00": ("an R data file", _AS_CSV),
    b"7z\xbc\xaf": ("a 7-Zip archive", "unpack it first"),
    b"\x89HDF": ("an HDF5 file", _AS_CSV),
    b"\x89PNG": ("a picture", _AS_CSV),
    b"\xff\xd8\xff": ("a picture", _AS_CSV),
    b"SQLite format 3": ("a database, such as a checkpoint", "`qapbnb resume` continues a checkpoint"),
}
_ARCHIVES = {
    "content.xml": "an OpenDocument file (.ods)",
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "a Numbers document",
}
_TEXTS = {
    r"^[ \t]*(OPENQASM [0-9]|qreg \w+\[)": (
        "an OpenQASM circuit",
        "list the two qubits of each gate under the headings from and to, and give that with --flow",
    ),
    r"^\.(numvars|model) ": ("a RevLib or BLIF circuit", "list its connections under the headings from and to"),
    r"^p w?cnf [0-9]": ("a DIMACS formula", _AS_EDGES),
    r"V[23]000[ \t]*$": ("a molecule (MOL or SDF)", _AS_EDGES),
    r"^(NAME\b.*\nROWS|(?i:subject to))[ \t]*$": ("an MPS or LP model", _AS_MATRICES),
    r"^(?i:dl\s+n ?= ?[0-9]|\#nexus|@relation )": ("a UCINET, NEXUS or ARFF file", _AS_CSV),
    r"\A\s*0\nSECTION$": ("a DXF drawing", "list the locations as name, x, y"),
    r"\A\{\\rtf": ("an RTF document", _AS_CSV),
    r"^[ \t]*(param\b[^;\n]{0,200}|set \w+ *):=": ("AMPL or MathProg data", _AS_MATRICES),
    r"^[ \t]*\w+ *= *+\n? *+(\[\||array2d *\()": ("MiniZinc data", _AS_MATRICES),
    r"^[ \t]*\w+ *= *\[\s*\[": ("OPL data or a program's source", _AS_MATRICES),
    r"(?i)^table \w+ *\(\w+, *\w+\)": ("a GAMS model", _AS_MATRICES),
    r"^(NODE_COORD|EDGE_WEIGHT)_SECTION": ("a TSPLIB file", _AS_MATRICES),
    r"(?i)\A\s*<(!doctype html|html|table)": ("an HTML page", _AS_CSV),
    r"\\begin\{tabular": ("a LaTeX table", _AS_CSV),
    r"(?i)^\*vertices [0-9]": ("a Pajek graph", _AS_EDGES),
    r"\A\s*(strict )?(di)?graph [^\n{]{0,80}\{": ("a Graphviz graph", _AS_EDGES),
}
_TABLES = {
    r"(?i)\A\s*%%MatrixMarket": "a Matrix Market file",
    r"\A\s*<|^graph\s*\[|^p (edges?|col|sp) [0-9]": "a graph or an XML file",
}


def refuse_binary(data: bytes, name: str) -> None:
    for start, (kind, advice) in _BINARY.items():
        if data.startswith(start):
            raise InputError(f"{name}: expected text, but this is {kind}; {advice}")


def refuse_archive(members: list[str], name: str) -> None:
    for member, kind in _ARCHIVES.items():
        if member in members:
            raise InputError(f"{name}: this is {kind}, which cannot be read; {_AS_CSV}")
    if "[Content_Types].xml" not in members:
        raise InputError(f"{name}: this is a zip archive, and no workbook; unpack it first")


def refuse_text(text: str, name: str) -> None:
    for pattern, (kind, advice) in _TEXTS.items():
        if re.search(pattern, text[:_HEAD], re.MULTILINE):
            raise InputError(f"{name}: this is {kind}, which cannot be read; {advice}")


def refuse_table(text: str, name: str) -> None:
    """Where a whole instance is expected."""
    for pattern, kind in _TABLES.items():
        if re.search(pattern, text[:_HEAD], re.MULTILINE):
            raise InputError(f"{name}: this is {kind}, and no whole instance; {_AS_A_TABLE}")
