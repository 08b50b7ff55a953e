"""Opens the Optuna study of a search: in memory, in a journal file or in a database."""

import json
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import optuna
from optuna.storages import BaseStorage, InMemoryStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend
from optuna.storages.journal._file import BaseJournalFileLock

from bufferopt.errors import InputError

STUDY_NAME = "bufferopt"
FORMAT = 1
_DATABASE_SUFFIXES = (".db", ".sqlite", ".sqlite3")


@contextmanager
def open_study(
    where: str | os.PathLike[str] | None, problem: Mapping[str, object], directions: Mapping[str, str]
) -> Iterator[tuple[optuna.Study, BaseStorage]]:
    """``directions`` has "minimize" or "maximize" for each objective's name."""
    with ExitStack() as stack:
        stack.enter_context(_quiet_optuna())
        storage = InMemoryStorage() if where is None else _storage(os.fspath(where), stack)
        study = optuna.create_study(
            storage=storage,
            study_name=STUDY_NAME,
            directions=[optuna.study.StudyDirection[way.upper()] for way in directions.values()],
            load_if_exists=True,
        )
        stated = json.loads(json.dumps({"format": FORMAT, **problem}))
        stored = study.user_attrs.get("problem")
        if stored is None and not study.get_trials(deepcopy=False):
            study.set_user_attr("problem", stated)
            storage.set_study_system_attr(
                storage.get_study_id_from_name(STUDY_NAME), "study:metric_names", list(directions)
            )
        elif stored != stated:
            differing = [
                key for key in stated if not isinstance(stored, dict) or stored.get(key) != stated[key]
            ]
            raise InputError(
                f"{_shown(os.fspath(where or ''))} holds a study of a different problem "
                f"(it differs in: {', '.join(differing)}). Name another study, or ask the same again"
            )
        yield study, storage


def _storage(where: str, stack: ExitStack) -> BaseStorage:
    try:
        if "://" in where:
            return _database(where)
        path = Path(where)
        if not path.parent.is_dir():
            raise InputError(f"{where}: there is no folder {path.parent}")
        stack.enter_context(_sole_use(path))
        if path.suffix.lower() in _DATABASE_SUFFIXES:
            return _database(f"sqlite:///{path}")
        _mend_torn_end(path)
        return JournalStorage(JournalFileBackend(where, lock_obj=_AlreadyLocked()))
    except OSError as error:
        raise InputError(f"{where}: cannot keep a study there: {error.strerror or error}") from error
    except (KeyError, TypeError, json.JSONDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{where} is damaged, or is not an Optuna journal file") from error


def _database(url: str) -> BaseStorage:
    from sqlalchemy.exc import SQLAlchemyError

    try:
        return RDBStorage(url)
    except (SQLAlchemyError, ImportError, RuntimeError, ValueError) as error:
        cause = str(getattr(error, "orig", error)).splitlines()[0]
        raise InputError(f"{_shown(url)}: cannot keep a study there: {cause}") from error


def _shown(where: str) -> str:
    """Without the password that a URL may hold."""
    scheme, mark, rest = where.partition("://")
    return f"{scheme}://{rest.rpartition('@')[2]}" if mark else where


@contextmanager
def _sole_use(path: Path) -> Iterator[None]:
    """The system releases this lock when a process is killed; Optuna's own would stall the next run."""
    from filelock import FileLock, Timeout

    lock = FileLock(path.with_name(f".{path.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{path} is in use by another search") from None
    try:
        yield
    finally:
        lock.release()


class _AlreadyLocked(BaseJournalFileLock):
    def acquire(self) -> bool:
        return True

    def release(self) -> None:
        pass


def _mend_torn_end(path: Path) -> None:
    """A kill can leave half a record, to which Optuna would join the next one."""
    if not path.exists():
        return
    with path.open("r+b") as journal:
        opening = b'{"op_code":'
        if not opening.startswith(journal.read(len(opening))):
            raise InputError(f"{path} is not an Optuna journal file. Name a new file, or one from --study")
        journal.seek(0)
        journal.truncate(sum(len(record) for record in journal if record.endswith(b"\n")))


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(max(level, logging.WARNING))
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)
