"""Where compiled kernels are kept."""

import os
import secrets
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

# No file of the cache, with its lock's suffix, has a longer name.
LONGEST_NAME = 64


@cache
def cache_folders() -> tuple[Path, ...]:
    """The folders to read, up to the first that can be written.

    So an install that its owner has compiled also serves users who cannot write to it.
    """
    folders = []
    for place in (_chosen, _in_package, _in_home, _in_temporary):
        with suppress(OSError, RuntimeError, KeyError):  # the last two: a user with no home
            if (folder := place()) is not None:
                folders.append(folder)
                if _writable(folder):
                    break
    return tuple(folders)


def writable_folder() -> Path | None:
    """Without one, kernels are compiled in every process."""
    return next(filter(_writable, cache_folders()), None)


def _writable(folder: Path) -> bool:
    """One try: on Windows, `tempfile` takes a refusal for a name in use, and tries billions."""
    probe = folder / secrets.token_hex(LONGEST_NAME // 2)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


def _chosen() -> Path | None:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen, "anyroute").absolute() if chosen else None


def _in_package() -> Path:
    """Beside the package: files inside would outlive pip's uninstall, and keep it importable."""
    return Path(__file__).parents[2] / "__pycache__" / "anyroute-kernels"


def _in_home() -> Path | None:
    folder = user_cache_path("anyroute") / "kernels"
    return folder if folder.is_absolute() else None  # with no home, "~" stays as it is


def _in_temporary() -> Path | None:
    """The cache holds code, so a folder that another user could have filled is not used."""
    if not hasattr(os, "getuid"):
        return Path(tempfile.gettempdir(), "anyroute-kernels")  # Windows has one for each user
    folder = Path(tempfile.gettempdir(), f"anyroute-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    private = status.st_uid == os.getuid() and not status.st_mode & 0o077
    return folder if private and not folder.is_symlink() else None
