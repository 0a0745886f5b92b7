"""Downloads come from a server of the test's own, on loopback."""

import hashlib
import json
import shutil
import socket
import ssl
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

import anyroute as ar
from anyroute.instances import fetching, limits
from tests.formats.samples import NATIVE


@pytest.fixture
def server(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            site.requests.append(self.path)
            self.send_response(200 if self.path in site.files else 404)
            if site.promised:
                self.send_header("Content-Length", site.promised)
            self.end_headers()
            self.wfile.write(site.files.get(self.path, "").encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as site:
        site.files, site.requests, site.promised = {"/polska.txt": NATIVE}, [], None
        site.url = f"http://127.0.0.1:{site.server_port}"
        monkeypatch.setattr(fetching, "SNDLIB_URL", site.url)
        monkeypatch.setattr(fetching, "MIRROR_URL", f"{site.url}/mirror")
        known = {"polska": hashlib.sha256(NATIVE.encode()).hexdigest()}
        monkeypatch.setattr(fetching, "MIRROR_SHA256", known)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=site.serve_forever, args=[0.01], daemon=True).start()
        yield site
        site.shutdown()


def test_a_fetched_network_is_cached_and_found_by_name(server, cli, cache):
    code, out, _ = cli("fetch", "Polska", "--base-url", server.url + "/")
    assert code == 0 and "ZIB Academic License" in out and "Orlowski" in out
    assert (cache / "polska.txt").read_bytes() == NATIVE.encode()
    assert len(ar.read("polska").links) == 2
    assert not json.loads(cli("fetch", "polska", "--json")[1])["downloaded"]
    assert server.requests == ["/polska.txt"]
    assert json.loads(cli("fetch", "polska", "--force", "--json")[1])["downloaded"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [(None, "404"), ("<html>moved</html>", "HTML"), (NATIVE[:200], "closed"), ("", "empty")],
    ids=["missing", "page", "cut short", "empty"],
)
def test_a_bad_download_leaves_the_cache_as_it_was(server, cli, cache, body, cause):
    cli("fetch", "polska")
    server.files = {} if body is None else {"/polska.txt": body}
    code, _, err = cli("fetch", "polska", "--force")
    assert code == 2 and cause in err
    assert [path.read_bytes() for path in cache.iterdir()] == [NATIVE.encode()]


def test_a_broken_cached_file_is_replaced(server, cli, cache):
    cache.mkdir(parents=True)
    (cache / "polska.txt").write_text("NODES (\n")
    assert json.loads(cli("fetch", "polska", "--json")[1])["downloaded"]


def test_a_download_past_the_size_limit_is_stopped(server, cli, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    assert "the limit" in cli("fetch", "polska")[2]


def test_without_a_connection_the_message_says_what_to_do(server, cli, cache):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        code, _, err = cli("fetch", "polska", "--base-url", url)
    assert code == 2 and fetching.SNDLIB_URL in err and str(cache / "polska.txt") in err


def test_a_download_that_ends_early_is_refused_though_it_parses(server, cli, cache):
    server.promised = len(NATIVE.encode()) + 1
    code, _, err = cli("fetch", "polska", "--base-url", server.url)
    assert code == 2 and "ended early" in err and not cache.exists()


@pytest.fixture
def secure(server, tmp_path):
    """The server's address under TLS, and the certificate that it has signed itself."""
    if shutil.which("openssl") is None:
        pytest.skip("openssl is not installed")
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    command = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    names = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    files = ["-keyout", key, "-out", certificate]
    subprocess.run([*command.split(), *names.split(), *files], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    server.socket = context.wrap_socket(server.socket, server_side=True)
    return server.url.replace("http", "https"), certificate


def test_a_certificate_that_is_not_trusted_is_named_as_the_cause(secure, cli):
    code, _, err = cli("fetch", "polska", "--base-url", secure[0])
    assert code == 2 and "does not trust the server's certificate" in err


@pytest.mark.parametrize("system", ["linux", "darwin", "win32"])
def test_a_certificate_in_the_systems_store_is_trusted(secure, monkeypatch, system):
    url, certificate = secure
    monkeypatch.setattr(fetching, "sys", SimpleNamespace(platform=system))
    if system == "linux":
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    else:
        store = SimpleNamespace(SSLContext=lambda _: ssl.create_default_context(cafile=certificate))
        monkeypatch.setitem(sys.modules, "truststore", store)
    assert fetching.fetch("polska", url).downloaded


def test_a_bad_name_is_refused_before_any_request(server, cli):
    assert "did you mean 'polska'" in cli("fetch", "polsak")[2]
    assert cli("fetch", "../polska", "--base-url", server.url)[0] == 2
    assert not server.requests
