"""MATLAB files up to version 7, through SciPy. Version 7.3 is HDF5."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from photonsync._files.formats import arrays, libraries
from photonsync._files.source import Source
from photonsync._files.table import MAX_COLUMNS, Table
from photonsync._support import checks


def open_mat(source: Source) -> Table:
    """The numeric variables, also in structures and cells. The format must be loaded whole."""
    with libraries.reading(source, "MATLAB", "scipy"):
        variables = libraries.in_child(_load, source.plain_path("MATLAB data"))
    vectors: list[arrays.Vector] = []
    scalars = {}
    for name, value in variables.items():
        if np.ndim(value) and math.prod(value.shape) > 1:
            vectors += arrays.dense(source, name, value)
        elif value is not None and np.size(value) == 1:
            scalars[name] = value
    return arrays.vector_table(source, "MATLAB", vectors, scalars, list(variables))


def _load(path: str) -> dict[str, Any]:
    """Some damage crashes SciPy's reader, so this runs in a process of its own."""
    from scipy.io import loadmat, whosmat

    with contextlib.suppress(TypeError):  # SciPy cannot list a file that holds an object
        listed = whosmat(path, appendmat=False)
        size = 8 * sum(math.prod(shape) for _, shape, kind in listed if kind != "sparse")
        checks.fits_in_memory(2 * size, f"loading {path}", "save it with -v7.3")
    return dict(_variables(loadmat(path, appendmat=False, simplify_cells=True)))


def _variables(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """An object, such as a string, a datetime or a table, is only a handle, and gives None."""
    from scipy.sparse import issparse

    for name, value in content.items():
        plain = type(value) in (np.ndarray, str, int, float)
        if isinstance(value, Mapping):
            yield from _variables(value, f"{prefix}{name}/")
        elif name == "None":  # where SciPy puts an object; its first field is its name
            yield f"a MATLAB object{_object_name(value)}", None
        elif isinstance(value, list) or (plain and np.asarray(value).dtype == object):
            cells = value if isinstance(value, list) else value.ravel("F")
            for index, cell in enumerate(cells[:MAX_COLUMNS], 1):
                if isinstance(cell, Mapping | list | np.ndarray):
                    yield from _variables({name: cell}, f"{prefix}cell {index}/")
        elif not name.startswith("__"):
            yield prefix + name, value if plain or issparse(value) else None


def _object_name(value: Any) -> str:
    first = np.ravel(value)[:1].tolist()
    return f" ({arrays.as_text(first[0][0])})" if first and isinstance(first[0], tuple) else ""
