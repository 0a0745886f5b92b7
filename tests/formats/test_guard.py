"""Every kind of document has the same limits, and no reader's module imports itself."""

import grimp
import networkx as nx
import pytest

import anyroute as ar
from anyroute.instances import limits
from anyroute.instances.formats.documents import parse_json, parse_toml

NESTED = {
    "json": lambda depth: parse_json("[" * depth + "]" * depth, "f"),
    "json bytes": lambda depth: parse_json(b"[" * depth + b"]" * depth, "f"),
    "toml arrays": lambda depth: parse_toml("a = " + "[" * (depth - 1) + "]" * (depth - 1), "f"),
    "toml keys": lambda depth: parse_toml("a." * (depth - 1) + "a = 1", "f"),
    "toml tables": lambda depth: parse_toml("[" + "'a'." * (depth - 2) + "a]", "f"),
}


@pytest.mark.parametrize("form", NESTED)
def test_nesting_ends_at_the_limit(form):
    assert NESTED[form](limits.MAX_NESTING)
    for depth in (limits.MAX_NESTING + 1, 100_000):
        with pytest.raises(ar.InputError, match="f: is nested more than 32 levels"):
            NESTED[form](depth)


def test_toml_errors_name_their_cause():
    with pytest.raises(ar.InputError, match="f, line 2: is not valid TOML"):
        parse_toml("a = 1\nb = \nc = 2", "f")
    with pytest.raises(ar.InputError, match="f: holds a number that is too large"):
        parse_toml("a = " + "9" * 5000, "f")


def test_bytes_have_the_limit_of_a_file(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 4)
    with pytest.raises(ar.InputError, match="is larger than"):
        parse_json(b"[1, 2]", "f")


def test_no_module_of_the_instances_reaches_itself():
    graph = grimp.build_graph("anyroute", cache_dir=None, exclude_type_checking_imports=True)
    modules = graph.find_descendants("anyroute.instances")
    imports = nx.DiGraph(
        (m, n) for m in modules for n in graph.find_modules_directly_imported_by(m)
    )
    assert [part for part in nx.strongly_connected_components(imports) if len(part) > 1] == []


def test_a_saved_result_may_be_four_times_as_large(monkeypatch, tmp_path):
    ar.solve(ar.Design("example"), method="plain", gap=0.5).save(path := tmp_path / "result.json")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", path.stat().st_size // 4 + 1)
    assert ar.read(path).name == "example"
    path.write_bytes(path.read_bytes() + b" " * 5)
    with pytest.raises(ar.InputError, match="is larger than"):
        ar.read(path)
