"""Writing files whole or not at all, and never over an input."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from .files import FilePath, files_read

_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SCRATCH = ".geow-"
_SQLITE = b"SQLite format 3\0"


def split_layer(path: FilePath) -> tuple[Path, str | None]:
    """An output's file, and the layer if it is named as in 'maps.gpkg#clusters'."""
    path = Path(path).expanduser()
    name, _, layer = path.name.rpartition("#")
    if name.lower().endswith(".gpkg"):
        return path.with_name(name), layer or None
    return path, None


def _parts(path: Path) -> list[Path]:
    """The files that stand or fall with a path: a shapefile's companions, a folder's contents."""
    if path.is_dir():
        return list(path.iterdir())
    if path.suffix.lower() != ".shp":
        return [path]
    return [path.with_suffix(case(end)) for end in _SHAPEFILE for case in (str.lower, str.upper)]


def check_outputs(*outputs: FilePath | None) -> None:
    """Refuse to write over a file that `files.tracking_inputs` has seen, or twice to one file."""
    inputs = [part for path in files_read() for part in _parts(path) if part.exists()]
    targets = [split_layer(output)[0] for output in outputs if output]
    for place, target in enumerate(targets):
        if target.resolve() in map(Path.resolve, targets[:place]):
            raise InputError(f"Two outputs are both called {target}. Give each its own name.")
        for part in [] if target.is_dir() else filter(Path.exists, _parts(target)):
            if any(map(part.samefile, inputs)):
                raise InputError(f"{part} is one of the inputs. Write to another file.")


@contextmanager
def _explaining_failure(folder: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Choose another place."
        ) from error


@contextmanager
def staged(folder: FilePath) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only if the block succeeds."""
    target = Path(folder).expanduser().absolute()
    with _explaining_failure(folder):
        nearest = next(parent for parent in (target, *target.parents) if parent.exists())
        with tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=nearest) as scratch:
            yield Path(scratch)
            files = staged_files(Path(scratch))
            _check_targets(target / file.name for file in files)
            target.mkdir(parents=True, exist_ok=True)
            for file in files:
                file.replace(target / file.name)


def staged_files(scratch: Path) -> list[Path]:
    """Less any scratch folder that a process left when it was killed."""
    parts = sorted(scratch.iterdir())
    return [part for part in parts if not (part.is_dir() and part.name.startswith(_SCRATCH))]


def _check_targets(targets: Iterable[Path]) -> None:
    for target in targets:
        if target.is_dir():
            raise InputError(f"{target} is a folder. Name a file to write.")
        check_outputs(target)


@contextmanager
def atomic(path: FilePath) -> Iterator[Path]:
    """A scratch file that replaces `path` only if the block succeeds.

    For a GeoPackage that exists it starts as a copy, so that the other layers stay.
    """
    target = split_layer(path)[0]
    with staged(target.parent) as scratch:
        _check_targets([target])
        if target.suffix.lower() == ".gpkg" and _is_database(target):
            shutil.copyfile(target, scratch / target.name)
        yield scratch / Path(path).name


def _is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    journal = path.with_name(path.name + "-wal")
    if journal.exists() and journal.stat().st_size:
        raise InputError(
            f"{path} is open in another program, such as QGIS, which has changes to it that would "
            "be lost. Close it there, or write to another file."
        )
    with path.open("rb") as stream:
        return stream.read(len(_SQLITE)) == _SQLITE
