"""A file or folder of a product, on disk or inside a zip, so that no reader needs to know which."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
import threading
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath, PurePosixPath
from typing import IO

from sartools.errors import SartoolsError
from sartools.gis.raster import PathLike

_MAX_METADATA_BYTES = 256 * 2**20
_IN_ZIP = re.compile(r"(?:/vsizip/)?\{?(.+?\.zip)\}?(?:[/\\](.*))?", re.IGNORECASE)


class Archive:
    """An open zip. Members that need random access are unpacked once, to a folder that goes with it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self.zip = zipfile.ZipFile(path)
        except zipfile.BadZipFile:
            raise SartoolsError(f"{path}: the zip is cut off or damaged; fetch it again") from None
        weakref.finalize(self, self.zip.close)
        listed = {
            PurePosixPath(i.filename.replace("\\", "/")): i for i in self.zip.infolist() if not i.is_dir()
        }
        self.files = {
            name: info for name, info in listed.items() if not (name.is_absolute() or ".." in name.parts)
        }
        self.folders = {folder for name in self.files for folder in name.parents} | {PurePosixPath()}
        self._unpacked: dict[PurePath, Path] = {}
        self._lock = threading.Lock()

    def unpacked(self, member: Source) -> Path:
        with self._lock:
            if member.path not in self._unpacked:
                folder = Path(tempfile.mkdtemp(prefix="sartools-"))
                weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
                with member.open() as packed, (folder / member.name).open("wb") as plain:
                    shutil.copyfileobj(packed, plain, 2**20)
                self._unpacked[member.path] = folder / member.name
            return self._unpacked[member.path]


@dataclass(frozen=True)
class Source:
    """`path` is on disk, or inside `archive`."""

    path: PurePath
    archive: Archive | None = None

    @classmethod
    def of(cls, given: PathLike | Source) -> Source:
        """A zip stands for its top folder. `a.zip/b` and `/vsizip/a.zip/b` name a member."""
        if isinstance(given, Source):
            return given
        path = Path(given)
        inside = _IN_ZIP.fullmatch(os.fspath(given))
        if inside and Path(inside[1]).is_file():
            source = cls(PurePosixPath(inside[2] or ""), Archive(Path(inside[1])))
        else:
            source = cls(path)
        if not source.exists():
            raise SartoolsError(f"{os.fspath(given)}: no such file or folder; check the path")
        return source

    def __str__(self) -> str:
        return str(self.archive.path / self.path if self.archive else self.path)

    def __truediv__(self, name: str) -> Source:
        """A child, whatever its letter case. A name taken from a product cannot reach outside its folder."""
        parts = PurePosixPath(name.replace("\\", "/")).parts
        if ".." in parts or name.startswith(("/", "\\")) or ":" in name[:2]:
            raise SartoolsError(
                f"{self}: the product names a file outside itself ({name!r}); it is not opened"
            )
        found = self
        for part in parts:
            exact = Source(found.path / part, self.archive)
            others = () if exact.exists() else found.children()
            found = next((child for child in others if child.name.lower() == part.lower()), exact)
        return found

    @property
    def name(self) -> str:
        if self.archive:
            return self.path.name or self.archive.path.name
        return Path(self.path).resolve().name if self.path.name in ("", "..") else self.path.name

    @property
    def suffix(self) -> str:
        """In lower case."""
        return self.path.suffix.lower()

    @property
    def parent(self) -> Source:
        plain = self.archive or self.path.name not in ("", "..")
        return Source(self.path.parent if plain else Path(self.path).resolve().parent, self.archive)

    @property
    def folder(self) -> Source:
        """This folder, or the one that holds this file."""
        return self if self.is_dir() else self.parent

    @property
    def size(self) -> int:
        return self._member.file_size if self.archive else Path(self.path).stat().st_size

    @property
    def gdal_path(self) -> str:
        return f"/vsizip/{{{self.archive.path}}}/{self._member.filename}" if self.archive else str(self.path)

    def is_dir(self) -> bool:
        return self.path in self.archive.folders if self.archive else Path(self.path).is_dir()

    def is_file(self) -> bool:
        return self.path in self.archive.files if self.archive else Path(self.path).is_file()

    def exists(self) -> bool:
        return self.is_file() or self.is_dir()

    def children(self) -> list[Source]:
        """Sorted, without hidden files and the debris of macOS. Empty for anything but a folder."""
        if not self.is_dir():
            return []
        paths: list[PurePath]
        if self.archive:
            paths = [
                p for p in (*self.archive.files, *self.archive.folders) if p.parent == self.path and p.name
            ]
        else:
            paths = list(Path(self.path).iterdir())
        return [Source(p, self.archive) for p in sorted(paths) if not p.name.startswith((".", "__MACOSX"))]

    def files(self, pattern: str = ".*") -> list[Source]:
        """The files in this folder whose whole name matches a regular expression, in any letter case."""
        return [c for c in self.children() if re.fullmatch(pattern, c.name, re.IGNORECASE) and c.is_file()]

    def candidates(self, pattern: str = ".*") -> list[Source]:
        """This file itself, whatever its name, or the files of this folder that match."""
        return self.files(pattern) if self.is_dir() else [self]

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        if not self.is_file():
            raise SartoolsError(f"{self}: the file is missing; fetch the whole product")
        try:
            with (
                self.archive.zip.open(self._member) if self.archive else Path(self.path).open("rb") as stream
            ):
                yield stream
        except (zipfile.BadZipFile, zlib.error, EOFError):
            raise SartoolsError(f"{self}: the zip is cut off or damaged; fetch it again") from None

    def read(self, offset: int = 0, count: int | None = None) -> bytes:
        """Up to `count` bytes; by default the rest of a file of metadata."""
        with self.open() as stream:
            if count is None and self.size - offset > _MAX_METADATA_BYTES:
                raise SartoolsError(
                    f"{self}: at {self.size} bytes it is too large to be a header; check the path"
                )
            stream.seek(offset)
            return stream.read(-1 if count is None else max(min(count, self.size - offset), 0))

    def local(self) -> Path:
        """A real file with this content, for random access."""
        return self.archive.unpacked(self) if self.archive else Path(self.path)

    @property
    def _member(self) -> zipfile.ZipInfo:
        assert self.archive
        return self.archive.files[PurePosixPath(self.path)]


def only_one(found: list[Source], where: Source, what: str) -> Source:
    """The single match in a folder; with several, the user has to choose."""
    if len(found) != 1:
        names = ", ".join(source.name for source in found[:3]) + (", ..." if len(found) > 3 else "")
        raise SartoolsError(
            f"{where}: it holds {len(found)} {what}" + (names and f" ({names}); name one of them")
        )
    return found[0]
