"""MATLAB files up to version 7, through SciPy. Version 7.3 is HDF5."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from photonsync._files.formats import arrays
from photonsync._files.source import Source
from photonsync._files.table import Table
from photonsync._support import checks
from photonsync._support.errors import InputError


def open_mat(source: Source) -> Table:
    """The numeric variables, and the fields of structures. The format must be loaded whole."""
    from scipy.io import loadmat
    from scipy.sparse import issparse

    path = source.plain_path("MATLAB data")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            checks.fits_in_memory(_size(path), f"loading {source.name}", "save it with -v7.3")
            content = loadmat(path, appendmat=False, simplify_cells=True)
    except InputError:
        raise
    except Exception as error:  # SciPy reports damage by whatever error it runs into
        raise InputError(
            f"{source.name} is not a whole MATLAB file ({error}); copy or save it again"
        ) from error
    vectors: list[arrays.Vector] = []
    scalars = {}
    variables = dict(_variables(content))
    for name, value in variables.items():
        if issparse(value):
            vectors += arrays.dense(source, name, value)
        elif type(value) not in (np.ndarray, str, int, float):
            continue  # an object, such as a string, a datetime or a table, is only a handle
        elif np.size(value) == 1 and np.asarray(value).dtype.kind in "biufU":
            scalars[name] = value
        elif np.size(value) > 1:
            vectors += arrays.dense(source, name, value)
    return arrays.vector_table(source, "MATLAB", vectors, scalars, list(variables))


def _size(path: str) -> int:
    """About the bytes that the variables take once loaded."""
    from scipy.io import whosmat

    try:
        return 8 * sum(math.prod(shape) for _, shape, _ in whosmat(path, appendmat=False))
    except TypeError:  # SciPy cannot list a file that holds an object, which has no shape
        return os.path.getsize(path)


def _variables(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in content.items():
        if isinstance(value, Mapping):
            yield from _variables(value, f"{prefix}{name}/")
        elif name == "None":  # where SciPy puts an object; its first field is its name
            yield f"a MATLAB object{_object_name(value)}", None
        elif not name.startswith("__"):
            yield prefix + name, value


def _object_name(value: Any) -> str:
    first = np.ravel(value)[:1].tolist()
    return f" ({arrays.as_text(first[0][0])})" if first and isinstance(first[0], tuple) else ""
