"""Finding, unpacking and decoding files."""

import codecs
import gzip
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import IO, cast

from ..core import limits
from ..core.origin import Origin
from ..errors import InputError, few, note

FilePath = str | os.PathLike[str]

_STRAY = 2  # a file is UTF-8 if it has this many sound accents for each byte that is not
_DOCUMENTATION = re.compile(
    r"codebook|read_?me|meta_?data|_meta\b|notes|licen[cs]e|^\.|\.(pdf|html?|xml|docx?|md)$",
    re.IGNORECASE,
)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


_inputs: ContextVar[list[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def tracking_inputs(*frames: object) -> Iterator[None]:
    """Within the block, no file that is read, or that `frames` were read from, can be written."""
    paths = [Origin.of(frame).path for frame in frames if hasattr(frame, "attrs")]
    token = _inputs.set([*files_read(), *map(Path, filter(None, paths))])
    try:
        yield
    finally:
        _inputs.reset(token)


def files_read() -> list[Path]:
    return _inputs.get() or []


def locate(source: FilePath) -> tuple[Path, str | None]:
    """An existing file, and the sheet or layer named after a '#', if any."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a file's name, not {type(source).__name__}. Pass its path.")
    text = os.fspath(source)
    before, _, after = text.rpartition("#")
    for name, part in ((text, None), (before or text, after)):
        path = Path(name).expanduser()
        if os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
            if (inputs := _inputs.get()) is not None:
                inputs.append(path.absolute())
            return path, part
    raise InputError(f"{text}: no such file. Check the name and the working folder.")


def kind(path: Path) -> str:
    """The extension that names a file's format: '.csv' for 'od.CSV.gz'."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


@contextmanager
def explaining_failure(source: object, what: str) -> Iterator[None]:
    """Turn a library's complaint about a file, of whatever class, into an `InputError`."""
    try:
        yield
    except (InputError, Warning):
        raise
    except Exception as error:
        cause = str(error).strip().split("\n")[0].rstrip(".") or type(error).__name__
        cause = re.sub(r"'/vsimem/[^']*'", "its content is", cause)  # GDAL's copy in memory
        raise InputError(
            f"{source} cannot be read as {what}: {cause}. "
            "Check that the file is whole and that its extension fits its format."
        ) from error


def archive_members(path: Path) -> list[str]:
    """The files in a zip archive, which must not unpack to too much."""
    with explaining_failure(path.name, "a zip archive"), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    size = sum(member.file_size for member in members)
    if size > limits.archive_room(path.stat().st_size):
        raise InputError(
            f"{path.name} unpacks to {size / 2**20:,.0f} MB, past the limit for an archive of its "
            "size. If you trust it, unpack it yourself and pass the file inside."
        )
    return [m.filename for m in members if not m.is_dir() and "__MACOSX" not in m.filename]


@contextmanager
def open_bytes(path: Path, member: str | None = None) -> Iterator[IO[bytes]]:
    """A file's bytes, through gzip or a zip archive, of which `member` names one file."""
    try:
        with ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(path.open("rb"))
            start = stream.read(4)
            stream.seek(0)
            if start[:2] == b"\x1f\x8b":
                stream = cast(IO[bytes], stack.enter_context(gzip.open(stream)))
            elif start == b"PK\x03\x04":
                member = _one_member(path, member)
                stream = stack.enter_context(zipfile.ZipFile(stream).open(member))
            yield stream
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile) as error:
        cause = str(error).rstrip(".")
        raise InputError(
            f"{path} cannot be read: {cause}. Check that it is a whole file that you may open."
        ) from error


def _one_member(path: Path, wanted: str | None) -> str:
    """The file in an archive that was named, or else the only one that is no documentation."""
    members = archive_members(path)
    tables = [name for name in members if not _DOCUMENTATION.search(Path(name).name)] or members
    chosen = [name for name in members if wanted in (name, Path(name).name)] if wanted else tables
    if len(chosen) == 1:
        return chosen[0]
    names = [Path(name).name for name in tables]
    remedy = f"Pass one, as {path.name}#{names[0]}" if names else "Check the download"
    raise InputError(f"{path.name} holds {few(names) or 'no file'}. {remedy}.")


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error("geospatial_w.stray", _as_windows)


def errors_for(encoding: str) -> str:
    return "geospatial_w.stray" if encoding.startswith("utf-8") else "strict"


def detect_encoding(data: bytes, source: str, encoding: str | None = None) -> str:
    """The encoding that `data`, a file or its beginning, marks or fits."""
    for mark, name in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return name
    head = data[:4096]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        text = data.decode("utf-8", "replace")
        if encoding is None and _STRAY * text.count("\ufffd") < len(data) - len(text):
            note(f"{source} is UTF-8 but for a few bytes, which were read as Windows-1252.")
            return "utf-8"
        if encoding is None:
            note(
                f"{source} is not UTF-8 and was read as Windows-1252. "
                "If accents look wrong, name the code page with --encoding."
            )
            return "latin-1" if set(data) & set(b"\x81\x8d\x8f\x90\x9d") else "cp1252"
        return encoding
    return "utf-8"


def read_text(
    path: Path, encoding: str | None = None, head: int | None = None, member: str | None = None
) -> str:
    """A text file with plain newlines. With `head`, the whole lines within that many bytes."""
    most = head or limits.MAX_TEXT_BYTES
    data = bytearray()
    with open_bytes(path, member) as stream:
        while len(data) <= most and (block := stream.read(min(most, 2**24))):
            data += block
    partial = len(data) > most
    if partial and not head:
        raise InputError(
            f"{path.name} holds more than {most / 2**20:,.0f} MB of text, the limit for this kind "
            "of file. Save it as Parquet, or keep only the rows and columns that you need."
        )
    encoding = detect_encoding(bytes(data), path.name, encoding)
    try:
        text = codecs.getincrementaldecoder(encoding)(errors_for(encoding)).decode(
            data, final=not partial
        )
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"{path.name} cannot be decoded as {encoding}. Name its code page with --encoding."
        ) from error
    # DOS programs end a file with Ctrl-Z, and files joined end to end keep their marks.
    text = text.rstrip("\x1a\0").replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:  # databases pad their cells with it
        text = re.sub(r'\0+(?=[,;|"\t\n])', "", text)
    if "\0" in text:
        raise InputError(f"{path.name} is not text. Check that its extension fits its format.")
    return text[: text.rfind("\n") + 1] if partial else text
