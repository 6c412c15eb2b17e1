"""`fetch`, against a server on loopback that holds our own example model."""

import functools
import hashlib
import json
import shutil
import socket
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import bayescrab
from bayescrab.io.official import Official, official_models

EXAMPLE = Path(__file__).parents[2] / "notebooks" / "gmacs-example"
NAME = "example-2025"


@pytest.fixture(autouse=True)
def offline(tmp_path, monkeypatch):
    """Start every test with an empty cache and a loopback port on which nothing listens."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("BAYESCRAB_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("BAYESCRAB_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield


@pytest.fixture
def served(offline, tmp_path, monkeypatch):
    """Serve a folder, and give it with the list of paths that have been asked for."""
    root, requests = tmp_path / "host", []
    root.mkdir()

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

        def do_GET(self):
            requests.append(self.path)
            super().do_GET()

    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=root)) as host:
        threading.Thread(target=host.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("BAYESCRAB_MIRROR", f"http://127.0.0.1:{host.server_port}")
        yield root, requests
        host.shutdown()


@pytest.fixture
def example(monkeypatch):
    files = [path for path in EXAMPLE.iterdir() if path.suffix in (".dat", ".ctl", ".prj")]
    sums = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(files)}
    model = Official(NAME, "author/crab", "0123abc", "models/final", sums)
    for module in ("api.fetch", "io.official"):  # in this order, so the first imports the original
        monkeypatch.setattr(f"bayescrab.{module}.official_models", lambda: {NAME: model})
    return model


def publish(model, source, root):
    return shutil.copytree(source, root / model.repository / model.commit / model.folder)


def test_a_fetched_name_is_a_model_and_is_downloaded_once(served, example, cli, refusal):
    root, requests = served
    publish(example, EXAMPLE, root)
    assert f"run `bayescrab fetch {NAME}`" in refusal(NAME)
    status, out, _ = cli("fetch", NAME, "--json")
    assert (status, json.loads(out)) == (0, {"model": NAME, "folder": str(example.path)})
    assert bayescrab.load(NAME).name == NAME
    assert bayescrab.check(NAME) == bayescrab.check(EXAMPLE) | {"name": NAME}
    bayescrab.fetch(NAME)
    assert len(requests) == len(example.sha256)


def test_a_wrong_checksum_keeps_nothing(served, example):
    file = next(iter(example.sha256))
    (publish(example, EXAMPLE, served[0]) / file).write_bytes(b"something else")
    with pytest.raises(bayescrab.InputError, match=f"{file}: what arrived has the wrong checksum"):
        bayescrab.fetch(NAME)
    assert list(example.path.iterdir()) == []


def test_a_missing_file_gives_the_answer_of_the_server(served, example):
    with pytest.raises(bayescrab.InputError, match="the server answered 404"):
        bayescrab.fetch(NAME)


def test_an_edited_file_is_refused_and_then_restored(served, example, refusal):
    publish(example, EXAMPLE, served[0])
    edited = bayescrab.fetch(NAME) / next(iter(example.sha256))
    edited.write_bytes(edited.read_bytes() + b"# mine\n")
    assert "differs from its authors' file" in refusal(NAME)
    bayescrab.fetch(NAME)
    assert edited.read_bytes() == (EXAMPLE / edited.name).read_bytes()


def test_offline_it_says_what_to_download_and_where_to_put_it(example, cli):
    status, out, error = cli("fetch", NAME)
    assert (status, out) == (2, "")
    assert "no connection" in error
    assert f"Put them in {example.path}" in error
    for file in example.sha256:
        assert f"/author/crab/0123abc/models/final/{file}\n" in error
        shutil.copy(EXAMPLE / file, example.path)
    assert cli("fetch", NAME)[0] == 0


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(bayescrab.InputError, match=r"found 'bbrkc-1999', expected .*bbrkc-2025"):
        bayescrab.fetch("bbrkc-1999")


def test_no_bundled_model_hides_an_official_one():
    assert not {m["name"] for m in bayescrab.list_models()["models"]} & set(official_models())


@pytest.mark.parametrize("name", official_models())
def test_official_checksums_are_those_of_the_reference_models(name, served, gmacs):
    publish(official_models()[name], gmacs / name / "model", served[0])
    folder = bayescrab.fetch(name)
    assert sorted(p.name for p in folder.iterdir()) == sorted(
        p.name for p in (gmacs / name / "model").iterdir()
    )
    assert bayescrab.load(name).name == name
