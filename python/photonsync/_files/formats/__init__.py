"""One reader for each format. A format is told by its content."""

import re
from collections.abc import Callable
from pathlib import PurePath

from photonsync._files.formats import hdf5, instruments, matlab, numpy_files, ptu, text
from photonsync._files.formats.text_layout import Marks
from photonsync._files.source import Source
from photonsync._files.table import Table
from photonsync._support.errors import InputError
from photonsync._support.text import is_text

_READERS: dict[bytes, Callable[[Source], Table]] = {
    b"PQTTTR\0\0": ptu.open_ptu,
    b"\x93NUMPY": numpy_files.open_npy,
    b"PK\x03\x04": numpy_files.open_npz,
    b"PK\x05\x06": numpy_files.open_npz,
    hdf5.SIGNATURE: hdf5.open_hdf5,
    b"MATLAB 7.3 MAT-file": hdf5.open_hdf5,
    b"MATLAB 5.0 MAT-file": matlab.open_mat,
}
# By signature or, where a binary format has none, by suffix.
_INSTRUMENTS: dict[bytes | str, Callable[[Source], Table]] = {
    rb"(PicoHarp 300|HydraHarp)\0": ptu.open_ptu,
    ".spc": instruments.open_spc,
    rb"(?s).{0,32}WAVEDESC|..:WFM#|:WFM(P|O)|[AR]G[01]\d.{3}\0": instruments.open_scope,
    ".wfm": instruments.open_scope,
    ".isf": instruments.open_scope,
    rb"TDSm": instruments.open_tdms,
    rb"(?s)(.*\n)?\s*\$(timescale|enddefinitions|date|version|scope)\s": instruments.open_vcd,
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
_TO_PHOTON_HDF5 = "convert it to Photon-HDF5 with phconvert"
_TO_CSV = "save or export it as CSV"
# Recordings that are known and not read: by signature or, where they have none, by suffix.
_FOREIGN: dict[bytes | str, str] = {
    rb"TimeHarp ?\d+\0": f"PicoQuant's T3R format; {_TO_PHOTON_HDF5}",
    ".sdt": "Becker & Hickl's SDT format, which keeps no arrival times; record in FIFO mode",
    ".sm": f"the SM format of single-molecule setups; {_TO_PHOTON_HDF5}",
    ".lst": "FAST ComTec's binary list format; export it as text",
    rb"SIMPLE  = ": "FITS; read it with astropy, and save with numpy.savez",
    ".ttbin": "Swabian's TTBIN format; read it with their FileReader, and save with numpy.savez",
    ".psdata": f"PicoScope's PSDATA format; {_TO_CSV} or MATLAB",
    rb"<SALEAE>": f"Saleae's binary format; {_TO_CSV}",
    rb"PAR1|ARROW1": "a Parquet or Arrow table; read it with pandas, and save with to_csv",
    rb"root\0": "CERN's ROOT format; read it with uproot, and save with numpy.savez",
    rb"(?s)RIFF....WAVE": "WAV audio; read it with scipy.io.wavfile, and save with numpy.save",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf": "a Zstandard or 7z archive; unpack it",
}
_NO_MARKS = Marks()
_NAMED = {".ptu": "PTU", ".npy": "NumPy", ".npz": "NumPy", ".h5": "HDF5", ".hdf5": "HDF5"}


def open_table(
    source: Source,
    dtype: str | None = None,
    skip_bytes: int | None = None,
    marks: Marks = _NO_MARKS,
) -> Table:
    """The table in a source, which is raw binary after `skip_bytes` if `dtype` is given."""
    if skip_bytes is not None and dtype is None:
        raise InputError("--skip-bytes applies to raw binary; give --dtype too, or leave it out")
    with source.look() as stream:
        start = stream.peek(20 if source.live else 4096)[:4096]
    if not start:
        raise InputError(f"{source.name} is empty; record or copy it again")
    suffix, binary = PurePath(source.name).suffix.lower(), not is_text(start)

    def shows(sign: bytes | str) -> bool:
        known = re.match(sign, start) if isinstance(sign, bytes) else sign == suffix and binary
        return bool(known) and skip_bytes is None  # whoever gives a header's length knows it

    readers = [reader for magic, reader in _READERS.items() if start.startswith(magic)]
    readers += [hdf5.open_hdf5] * hdf5.has_user_block(source)
    readers += [reader for sign, reader in _INSTRUMENTS.items() if shows(sign)]
    if readers and dtype is not None:
        raise InputError(f"{source.name} states its own type; leave out --dtype")
    if readers:
        return readers[0](source)
    for sign in filter(shows, _FOREIGN):
        raise InputError(f"{source.name} is in a format that is not read: {_FOREIGN[sign]}")
    if dtype is not None:
        lines = len(start) >= 64 and not binary and re.search(rb"\d\r?\n[-\d]", start)
        if lines and not skip_bytes:
            source.warn(f"{source.name} looks like text, but --dtype reads it as raw binary")
        elif skip_bytes is None and re.match(rb"#[3-9]\d{3}", start):  # the count of digits first
            size = 2 + int(start[1:2])
            source.warn(f"{source.name} begins as a SCPI block does; give --skip-bytes {size}")
        return numpy_files.open_raw(source, dtype, skip_bytes or 0)
    for pattern, content in _OTHERS.items():
        if re.match(pattern, start):
            raise InputError(f"{source.name} is not a capture: it holds {content}")
    if not binary:
        try:
            return text.open_text(source, marks)
        except InputError as error:
            if suffix not in _NAMED:
                raise
            raise InputError(f"{error} (it is text, and no {_NAMED[suffix]} file)") from None
    # The opening words of version 5 are a convention only, and version 4 has no signature at all.
    if start[124:128] in (b"\0\1IM", b"\1\0MI") or suffix == ".mat":
        return matlab.open_mat(source)
    claim = f"named like a {_NAMED[suffix]} file, but is " if suffix in _NAMED else ""
    raise InputError(
        f"{source.name} is {claim}neither text nor PTU, HDF5, NumPy or MATLAB data; if it is raw "
        "binary, give the type of its records with --dtype, such as int64 or i8,u2, and the length "
        "of any header with --skip-bytes; if it is an instrument's own format, export it as CSV"
    )
