"""One reader for each format. A format is told by its content."""

import re
from pathlib import PurePath

from photonsync._files.formats import hdf5, matlab, numpy_files, ptu, text
from photonsync._files.source import Source
from photonsync._files.table import Table
from photonsync._support.errors import InputError
from photonsync._support.text import is_text

_READERS = {
    b"PQTTTR\0\0": ptu.open_ptu,
    b"\x93NUMPY": numpy_files.open_npy,
    b"PK\x03\x04": numpy_files.open_npz,
    b"PK\x05\x06": numpy_files.open_npz,
    b"\x89HDF\r\n\x1a\n": hdf5.open_hdf5,
    b"MATLAB 7.3 MAT-file": hdf5.open_hdf5,
    b"MATLAB 5.0 MAT-file": matlab.open_mat,
}
_OTHERS = {
    rb"PQHISTO": "PicoQuant histograms, which keep no arrival times; record in T2 or T3 mode",
    rb"\x80[\x02-\x05]": "a pickle, which is never opened; save the array with numpy.save",
    rb"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    rb"%PDF-|\x89PNG|\xff\xd8\xff": "a picture or a document; give the recording itself",
    rb"(?i)\s*<(!doctype|html|\?xml)": "a web page or XML; download or export it again",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file with git lfs pull",
    rb'(\xef\xbb\xbf)?\s*\{\s*"': "JSON, such as a preamble or a link; give the recording",
}
_NAMED = {".ptu": "PTU", ".npy": "NumPy", ".npz": "NumPy", ".h5": "HDF5", ".hdf5": "HDF5"}


def open_table(source: Source, dtype: str | None = None) -> Table:
    """The table in a source, which is raw binary if `dtype` is given."""
    with source.look() as stream:
        start = stream.peek(20 if source.live else 4096)[:4096]
    if not start:
        raise InputError(f"{source.name} is empty; record or copy it again")
    for magic, reader in _READERS.items():
        if start.startswith(magic):
            if dtype is not None:
                raise InputError(f"{source.name} states its own type; leave out --dtype")
            return reader(source)
    if dtype is not None:
        if len(start) >= 64 and is_text(start) and re.search(rb"\d\r?\n[-\d]", start):
            source.warn(f"{source.name} looks like text, but --dtype reads it as raw binary")
        return numpy_files.open_raw(source, dtype)
    for pattern, content in _OTHERS.items():
        if re.match(pattern, start):
            raise InputError(f"{source.name} is not a capture: it holds {content}")
    suffix = PurePath(source.name).suffix.lower()
    if is_text(start):
        try:
            return text.open_text(source)
        except InputError as error:
            if suffix not in _NAMED:
                raise
            raise InputError(f"{error} (it is text, and no {_NAMED[suffix]} file)") from None
    # The opening words of version 5 are a convention only, and version 4 has no signature at all.
    if start[124:128] in (b"\0\1IM", b"\1\0MI") or suffix == ".mat":
        return matlab.open_mat(source)
    claim = f"named like a {_NAMED[suffix]} file, but is " if suffix in _NAMED else ""
    raise InputError(
        f"{source.name} is {claim}neither text nor PTU, HDF5, NumPy or MATLAB data; "
        "if it is raw binary, give its type with --dtype, such as uint8 or int64"
    )
