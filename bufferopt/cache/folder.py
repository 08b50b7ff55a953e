"""Where the cache lives, and which files there are ours. No other file is ever touched."""

import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path

from bufferopt.cache.part import DamagedError, Part
from bufferopt.cache.schema import FORMAT

Location = str | os.PathLike[str] | None

# Readers of a Parquet folder skip the names that start with a dot or an underscore.
_ANY_FORMAT = r"bufferopt-v\d+-[0-9a-f]{24}\.parquet"
PART = re.compile(_ANY_FORMAT.replace(r"\d+", str(FORMAT)))
UNFINISHED = re.compile(rf"\.{_ANY_FORMAT}\.[0-9a-f]+\.tmp")
LOCK = ".bufferopt.lock"
OURS = re.compile(rf"{_ANY_FORMAT}|_{_ANY_FORMAT}\.damaged|{UNFINISHED.pattern}|{re.escape(LOCK)}")
_FOREIGN_PARQUET = re.compile(rf"(?!{_ANY_FORMAT}$)[^._].*\.parquet")
_MOST_NOTES = 5


class Folder:
    def __init__(self, location: Location) -> None:
        chosen = location or os.environ.get("BUFFEROPT_CACHE") or user_cache_path("bufferopt")
        self.path = Path(os.path.expanduser(chosen)).absolute()  # noqa: PTH111  (Path's raises on "~x")
        self.notes: list[str] = []

    def warn(self, note: str) -> None:
        if note not in self.notes and len(self.notes) < _MOST_NOTES:
            self.notes.append(note)

    def files(self, pattern: re.Pattern[str]) -> dict[Path, os.stat_result]:
        """Oldest first."""
        found = {}
        try:
            with os.scandir(self.path) as listing:
                entries = [entry for entry in listing if pattern.fullmatch(entry.name) and entry.is_file()]
        except FileNotFoundError:
            return {}
        for entry in entries:
            try:
                found[Path(entry.path)] = entry.stat()
            except FileNotFoundError:  # merged meanwhile, into a file that the listing may lack
                if not Path(entry.path).is_symlink():
                    return self.files(pattern)
        return dict(sorted(found.items(), key=lambda item: (item[1].st_mtime_ns, item[0])))

    def new_part(self) -> Path:
        self.path.mkdir(parents=True, exist_ok=True)
        return self.path / f"bufferopt-v{FORMAT}-{secrets.token_hex(12)}.parquet"

    def open_parts(self) -> list[Part]:
        """Every sound part. A compaction writes before it removes, so listing again finds what has moved."""
        tried: set[Path] = set()
        parts: list[Part] = []
        while new := [path for path in self.files(PART) if path not in tried]:
            tried.update(new)
            opened = len(parts)
            for path in new:
                with self.reading(path):
                    parts.append(Part(path))
            if len(parts) - opened == len(new):
                break
        if strays := [path.name for path in self.files(_FOREIGN_PARQUET)]:
            names = ", ".join(strays[:3]) + ", …" * (len(strays) > 3)
            self.warn(f"Warning: not part of the cache in {self.path}, so ignored and left alone: {names}.")
        return parts

    @contextmanager
    def reading(self, path: Path) -> Iterator[None]:
        """Turns a failure to read the file into a warning, and sets a damaged file aside."""
        try:
            yield
        except FileNotFoundError:
            pass
        except OSError as error:
            self.warn(f"Warning: the cache file {path} cannot be read ({error.strerror or error}).")
        except DamagedError:
            aside = path.with_name(f"_{path.name}.damaged")
            try:
                path.replace(aside)
                self.warn(f"Warning: a damaged cache file was set aside as {aside}.")
            except OSError:
                self.warn(f"Warning: the cache file {path} is damaged, and was ignored.")
