"""Who may read a lake on a file system, and who is writing to it."""

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

_NO_LOCKS = (errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOLCK, errno.EINVAL, errno.ESPIPE)


def share_like(model: Path, paths: Iterable[Path]) -> None:
    """The group gets what it has of the folder `model`, and others no more than they have, whatever the umask."""
    wanted = model.stat()
    for path in paths:
        with suppress(OSError):  # Another user's file, or a file system with no modes.
            if stat.S_ISLNK((found := path.lstat()).st_mode):
                continue
            group = wanted.st_mode & (0o2070 if stat.S_ISDIR(found.st_mode) else 0o060)
            if group and found.st_gid != wanted.st_gid:
                os.chown(path, -1, wanted.st_gid)
            if (mode := found.st_mode & (0o700 | wanted.st_mode & 0o007) | group) != stat.S_IMODE(found.st_mode):
                path.chmod(mode)


@contextmanager
def sharing(table: Path, within: Path, partition: str | None = None) -> Iterator[None]:
    """What is made in `table` meanwhile gets its rights. What was there keeps its own, unless `within` is private.

    Later runs need the log, the register's files and the `partition` folder, which a killed run must not leave closed.
    """
    log = table / "_delta_log"
    is_as_the_owner_set = within.exists() and within.stat().st_mode & 0o077 and log.exists()
    needed_later = {*log.glob("*"), *table.glob("*.parquet")}
    model, kept = (table, set(table.rglob("*")) - needed_later) if is_as_the_owner_set else (within, set())
    if partition and is_as_the_owner_set and table / partition not in kept:
        (table / partition).mkdir(exist_ok=True)
        share_like(model, [table / partition])
    try:
        yield
    finally:
        if model.exists():
            share_like(model, {table, *table.rglob("*")} - kept - {model})


@contextmanager
def locked(lake: Path, name: str, shared: bool = False, wait: bool = True) -> Iterator[None]:
    """The system frees these however their holder dies, so none can go stale."""
    import fcntl

    (folder := lake / ".locks").mkdir(mode=0o700, exist_ok=True)
    with open(folder / name, "a+", opener=partial(os.open, mode=0o600)) as lock:
        if lake.stat().st_mode & stat.S_IWGRP:  # Only a group that writes needs them.
            share_like(lake, [folder, folder / name])
        else:
            with suppress(OSError):
                folder.chmod(0o700)  # A reader could hold one, and stop every run.
        fcntl.flock(lock, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB))
        yield


def has_locks(lake: Path) -> bool:
    if os.name != "posix":
        return False
    try:
        with locked(lake, "probe", shared=True):
            return True
    except OSError as error:
        if error.errno in _NO_LOCKS:
            return False
        raise
