"""The version of anyroute, and of the software that a result was made with."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.1.0"


@cache
def versions(*solvers: str) -> dict[str, str]:
    import platform
    from importlib.metadata import version

    packages = {name: version(name) for name in (*solvers, "numba", "numpy")}
    return {"anyroute": __version__, "python": platform.python_version(), **packages}


@cache
def source_digest() -> str:
    """Tells two commits of one version apart. A checkout's line ends do not count."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:10]
