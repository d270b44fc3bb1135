"""From a file to what it holds: cells, or a finished matrix. The content decides, not the file's name."""

import re
from dataclasses import replace
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.foreign import refuse_text
from qapbnb.formats.sources import graphs, matrices
from qapbnb.formats.sources.cells import Sheet
from qapbnb.formats.sources.delimited import split_cells
from qapbnb.formats.sources.matrix_market import read_matrix_market
from qapbnb.formats.sources.workbook import is_workbook, read_sheet
from qapbnb.formats.spec import TableSpec
from qapbnb.formats.text import decode, name_of, read_bytes
from qapbnb.problem.names import NamedMatrix

_AS_ROWS = "save the table in it as CSV, with a row for each pair"
_DOCUMENTS = {
    r'\s*(\{\s*"|\[\s*\{)': f"JSON with named fields, and no table; {_AS_ROWS}. A problem file goes without a flag",
    r"\s*<[?!\w][^\n]*>": f"XML, but not GraphML, GEXF or GXL; {_AS_ROWS}",
}


def load(spec: TableSpec, role: str) -> Sheet | NamedMatrix:
    """`role` is flow, distance, linear and so on. A sheet or a variable may be named after it."""
    if spec.cells is not None:
        return spec.cells
    data, name = read_bytes(str(spec.file)), name_of(str(spec.file))
    content: Any
    if matrices.is_npz(data):
        content = matrices.read_npz(data, name, spec.variable or spec.part, role)
    elif data.startswith(b"MATLAB 5"):
        content = matrices.read_mat(data, name, spec.variable or spec.part, role)
    elif is_workbook(data):
        content = read_sheet(data, name, spec.sheet, spec.part, role)
    elif spec.sheet or spec.variable:
        raise InputError(f"{name} holds one table, so {spec.sheet or spec.variable!r} names nothing")
    else:
        content = matrices.read_npy(data, name) if data.startswith(b"\x93NUMPY") else _from_text(data, name, spec, role)
        if spec.part is not None and not isinstance(content, Sheet):
            raise InputError(f"{name} holds one matrix, so #{spec.part} names nothing")
    if isinstance(content, Sheet):
        return content
    return NamedMatrix.of(content, name, infinite=role == "linear", is_flow=role == "flow")


def _from_text(data: bytes, name: str, spec: TableSpec, role: str) -> Any:
    text = decode(data, name, spec.encoding)
    if re.match(r"\s*%%MatrixMarket", text, re.IGNORECASE):
        return read_matrix_market(text, name)
    if (graph := graphs.read_graph(text, name, spec.layout)) is not None:
        return replace(graph.sheet(name), column=spec.part)
    refuse_text(text, name)
    for opening, kind in _DOCUMENTS.items():
        if re.match(opening, text[:4096]) and spec.separator is None and text[-100:].rstrip().endswith(tuple("}]>")):
            raise InputError(f"{name}: this is {kind}")
    otherwise = "\t" if role in ("facilities", "locations") else " "  # a name on each line may have spaces
    return replace(split_cells(text, name, spec.separator, otherwise=otherwise), column=spec.part)
