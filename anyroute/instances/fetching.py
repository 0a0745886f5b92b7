"""Downloads SNDlib's networks, which may not be shipped, into the user's cache."""

import hashlib
import os
import re
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from anyroute.errors import InputError, unknown
from anyroute.files import replacing
from anyroute.instances import limits
from anyroute.instances.formats import sndlib
from anyroute.instances.formats.choices import Choices
from anyroute.instances.formats.file import File
from anyroute.instances.formats.sndlib_native import is_native
from anyroute.instances.formats.text import read_bytes
from anyroute.instances.mirror import MIRROR_SHA256, MIRROR_URL
from anyroute.instances.network import Network
from anyroute.instances.official import SNDLIB_NETWORKS
from anyroute.version import __version__

SNDLIB_URL = "https://sndlib.put.poznan.pl/download/sndlib-networks-native"
LICENCE = (
    "SNDlib's files appear to fall under the ZIB Academic License, which is for noncommercial "
    "academic use and is not an open source licence."
)
CREDIT = (
    'Orlowski, Wessäly, Pióro, Tomaszewski, "SNDlib 1.0 - Survivable Network Design Library", '
    "Networks 55(3), 2010."
)
CACHE_VARIABLE = "ANYROUTE_CACHE"
TIMEOUT_SECONDS = 20

_PLAIN_NAME = re.compile(r"[a-z0-9][a-z0-9_-]{0,60}")


@dataclass(frozen=True)
class Fetched:
    """``source`` is the address that gave the file, after the ``failures`` of those before it."""

    network: Network
    path: Path
    source: str | None = None
    failures: tuple[str, ...] = ()

    @property
    def downloaded(self) -> bool:
        return self.source is not None


def cache_path(name: str) -> Path | None:
    """Where the network ``name`` is kept once it is fetched; None if it is no plain name."""
    if not _PLAIN_NAME.fullmatch(name.lower()):
        return None
    folder = os.environ.get(CACHE_VARIABLE) or user_cache_path("anyroute")
    return Path(folder).expanduser() / "sndlib" / f"{name.lower()}.txt"


def fetch(name: str, base_url: str | None = None, *, force: bool = False) -> Fetched:
    """Get a network unless the cache has it. Only a file that parses is kept.

    It comes from ``base_url/name.txt``, or without one from SNDlib, and failing that the mirror.
    From these two it must have the known SHA-256.
    """
    name = name.lower().removesuffix(".txt")
    path = cache_path(name)
    if path is None or (base_url is None and name not in SNDLIB_NETWORKS):
        cause = unknown("SNDlib network", name, SNDLIB_NETWORKS)
        raise InputError(
            cause if ";" in cause else f"{cause}; choose from {', '.join(SNDLIB_NETWORKS)}"
        )
    if not force and (network := _cached(path)):
        return Fetched(network, path)
    failures: list[str] = []
    for url, digest in _sources(name, base_url):
        try:
            data = _download(url)
            network = _parse(data, url, name)
            if digest and hashlib.sha256(data).hexdigest() != digest:
                raise InputError("is not the file that anyroute knows: its SHA-256 differs", url)
        except InputError as error:
            failures.append(str(error))
            continue
        _keep(data, path)
        return Fetched(network, path, url, tuple(failures))
    origin = "elsewhere" if base_url is None else f"from {SNDLIB_URL}/ or {MIRROR_URL}/"
    advice = (
        f"get {name}.txt in SNDlib's native format {origin}. Give its path in place of the name, "
        f"as in: anyroute solve design {name}.txt; or save it as {path}"
    )
    raise InputError(f"{'. '.join(failures)}. Instead, {advice}")


def _sources(name: str, base_url: str | None) -> list[tuple[str, str | None]]:
    """The addresses to try in turn, each with the hash that its file must have, if any."""
    if base_url is not None:
        return [(f"{base_url.rstrip('/')}/{name}.txt", None)]
    return [
        (f"{SNDLIB_URL}/{name}.txt", MIRROR_SHA256[name]),
        (f"{MIRROR_URL}/{name}/{name}.txt", MIRROR_SHA256[name]),
    ]


def _keep(data: bytes, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"cannot be made: {error.strerror}; set {CACHE_VARIABLE} to another folder"
        raise InputError(cause, path.parent) from None
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def _cached(path: Path) -> Network | None:
    try:
        return _parse(read_bytes(path), str(path), path.stem)
    except InputError:
        return None


def _parse(data: bytes, origin: str, name: str) -> Network:
    file = File(origin, data, None, Choices())
    if not is_native(file.text):
        raise InputError("is not a network in SNDlib's native format", origin)
    network = replace(sndlib.read(file).network, name=name)
    if not network.links:
        raise InputError("holds no links", origin)
    return network


def _download(url: str) -> bytes:
    from http.client import HTTPException
    from urllib.request import Request, urlopen

    if not url.lower().startswith(("http://", "https://")):
        raise InputError("the address must start with http:// or https://", url)
    try:
        request = Request(url, headers={"User-Agent": f"anyroute/{__version__}"})
        with urlopen(request, timeout=TIMEOUT_SECONDS, context=_system_trust()) as response:
            data = response.read(limits.MAX_FILE_BYTES + 1)
            missing = getattr(response, "length", None)
    except (OSError, ValueError, HTTPException) as error:
        raise InputError(f"cannot be downloaded: {_cause(error)}", url) from None
    if len(data) > limits.MAX_FILE_BYTES:
        raise limits.too_large(url)
    if missing:
        raise InputError("cannot be downloaded: the connection ended early", url)
    return data


def _system_trust() -> Any:
    """The system's own certificates, which include that of a company's proxy."""
    import ssl

    if sys.platform in ("darwin", "win32"):  # there, Python's ssl sees none or only some of them
        import truststore

        return truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    return ssl.create_default_context()


def _cause(error: Exception) -> str:
    from ssl import SSLCertVerificationError
    from urllib.error import HTTPError, URLError

    if isinstance(error, HTTPError):
        error.close()
        return f"the server answered {error.code}"
    reason = error.reason if isinstance(error, URLError) else error
    if isinstance(reason, SSLCertVerificationError):
        return f"this system does not trust the server's certificate ({reason.verify_message})"
    return f"the connection failed ({getattr(reason, 'strerror', None) or reason})"
