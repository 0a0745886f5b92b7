"""Both of the addresses that `fetch` knows are replaced by a server on loopback."""

import hashlib
import json

import pytest

from anyroute.instances.mirror import MIRROR_SHA256
from tests.formats.test_fetch import server  # noqa: F401

COPY = "/mirror/polska/polska.txt"


@pytest.fixture
def site(server, data, monkeypatch):  # noqa: F811
    monkeypatch.setattr("anyroute.instances.fetching.MIRROR_SHA256", MIRROR_SHA256)
    server.files = {COPY: (data / "sndlib" / "native" / "polska.txt").read_bytes().decode()}
    return server


def test_the_pinned_hashes_are_those_of_the_copy(data):
    files = (data / "sndlib" / "native").glob("*.txt")
    assert {f.stem: hashlib.sha256(f.read_bytes()).hexdigest() for f in files} == MIRROR_SHA256


@pytest.mark.parametrize("official", [None, "<html>maintenance</html>"])
def test_the_copy_stands_in_for_a_site_that_is_down(site, cli, cache, official):
    site.files |= {"/polska.txt": official} if official else {}
    code, out, err = cli("fetch", "polska")
    assert code == 0 and f"Source: {site.url}{COPY}" in out and "public copy" in err
    assert (cache / "polska.txt").read_bytes() == site.files[COPY].encode()


def test_the_site_comes_first(site, cli):
    site.files["/polska.txt"] = site.files[COPY]
    assert json.loads(cli("fetch", "polska", "--json")[1])["source"] == f"{site.url}/polska.txt"
    assert site.requests == ["/polska.txt"]


def test_a_changed_copy_is_refused(site, cli, cache):
    site.files[COPY] += "# one more line\n"
    code, _, err = cli("fetch", "polska")
    assert code == 2 and "404" in err and "SHA-256" in err and not cache.exists()


def test_a_changed_file_from_the_site_is_refused_too(site, cli, cache):
    site.files["/polska.txt"] = site.files[COPY].replace("195.00", "196.00")
    code, _, err = cli("fetch", "polska")
    assert code == 0 and "SHA-256 differs" in err
    assert (cache / "polska.txt").read_bytes() == site.files[COPY].encode()


def test_a_failure_names_both_addresses_and_how_to_give_a_file(site, cli):
    site.files = {}
    code, _, err = cli("fetch", "polska")
    assert code == 2 and f"{site.url}/polska.txt" in err and f"{site.url}{COPY}" in err
    assert "anyroute solve design polska.txt" in err


def test_the_users_own_address_has_no_fallback(site, cli):
    assert cli("fetch", "polska", "--base-url", site.url)[0] == 2
    assert site.requests == ["/polska.txt"]
