"""`fetch`, against a server on loopback that holds our own example model."""

import functools
import hashlib
import json
import os
import shutil
import socket
import ssl
import subprocess
import threading
import zipfile
from dataclasses import replace
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import bayescrab
from bayescrab.io.bundled import bundled_models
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
def faults():
    """What the server does wrong, in its next answers."""
    return []


@pytest.fixture
def served(offline, faults, tmp_path, monkeypatch):
    """Serve a folder, and give it with the list of paths that have been asked for."""
    root, requests = tmp_path / "host", []
    root.mkdir()

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

        def do_GET(self):
            requests.append(self.path)
            fault = faults.pop(0) if faults else None
            if fault is None:
                super().do_GET()
            elif isinstance(fault, int):
                self.send_error(fault)
            elif fault != "no answer":
                self.send_response(200)
                if fault == "cut short":
                    self.send_header("Content-Length", "1000")
                self.end_headers()
                self.wfile.write(b"# the first line")

    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=root)) as host:
        threading.Thread(target=host.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("BAYESCRAB_MIRROR", f"http://127.0.0.1:{host.server_port}")
        yield root, requests
        host.shutdown()


@pytest.fixture
def example(monkeypatch):
    files = [path for path in EXAMPLE.iterdir() if path.suffix in (".dat", ".ctl", ".prj")]
    sums = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(files)}
    return only(Official(NAME, "author/crab", "0123abc", "models/final", sums), monkeypatch)


def only(model, monkeypatch):
    for module in ("api.fetch", "io.official"):  # in this order, so the first imports the original
        monkeypatch.setattr(f"bayescrab.{module}.official_models", lambda: {model.name: model})
    return model


def refusal(name):
    with pytest.raises(bayescrab.InputError) as caught:
        bayescrab.load(name)
    return str(caught.value)


def publish(model, source, root):
    return shutil.copytree(source, root / model.repository / model.commit / model.folder)


def test_a_fetched_name_is_a_model_and_is_downloaded_once(served, example, cli):
    root, requests = served
    publish(example, EXAMPLE, root)
    status, _, error = cli("check", NAME)
    assert (status, error.count(f"Downloading {NAME}'s data from author/crab")) == (0, 1)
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
    assert len(served[1]) == 1


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("no answer", "no connection, or it was dropped"),
        ("cut short", "no connection, or it was dropped"),
        ("cut short, of no stated length", "wrong checksum"),
        (503, "the server answered 503"),
    ],
)
def test_a_second_fetch_goes_on_from_a_failed_download(served, example, faults, fault, reason):
    root, requests = served
    publish(example, EXAMPLE, root)
    faults += [None, fault]
    with pytest.raises(bayescrab.InputError, match=reason):
        bayescrab.fetch(NAME)
    assert (len(requests), len(list(example.path.iterdir()))) == (2, 1)
    assert sorted(path.name for path in bayescrab.fetch(NAME).iterdir()) == sorted(example.sha256)
    assert len(requests) == len(example.sha256) + 1


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_an_untrusted_certificate_is_named_and_the_advice_works(example, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "agency.pem"
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=agency"]
    command += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(certificate, key)
    publish(example, EXAMPLE, tmp_path / "host")
    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path / "host")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as host:
        host.socket = context.wrap_socket(host.socket, server_side=True)
        threading.Thread(target=host.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("BAYESCRAB_MIRROR", f"https://127.0.0.1:{host.server_port}")
        with pytest.raises(bayescrab.InputError, match=r"not trusted.*set REQUESTS_CA_BUNDLE"):
            bayescrab.fetch(NAME)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "mistyped.pem"))
        with pytest.raises(bayescrab.InputError, match=r"mistyped\.pem"):
            bayescrab.fetch(NAME)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
        bayescrab.fetch(NAME)
        host.shutdown()
    assert example.wanting() == []


@pytest.mark.skipif(os.name == "nt", reason="Windows has no umask")
def test_colleagues_can_read_a_download(served, example):
    publish(example, EXAMPLE, served[0])
    before = os.umask(0o002)
    try:
        folder = bayescrab.fetch(NAME)
    finally:
        os.umask(before)
    assert {path.stat().st_mode & 0o777 for path in folder.iterdir()} == {0o664}


def test_a_file_that_may_not_be_read_is_not_called_edited(served, example, monkeypatch):
    publish(example, EXAMPLE, served[0])
    bayescrab.fetch(NAME)

    def denied(path):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "read_bytes", denied)
    assert "cannot be read (Permission denied); ask its owner" in refusal(NAME)


def test_a_mirror_that_is_no_address_is_named(example, monkeypatch):
    monkeypatch.setenv("BAYESCRAB_MIRROR", "mirror")
    with pytest.raises(bayescrab.InputError, match="BAYESCRAB_MIRROR is not a web address"):
        bayescrab.fetch(NAME)


def test_an_edited_file_is_refused_and_then_restored(served, example):
    publish(example, EXAMPLE, served[0])
    edited = bayescrab.fetch(NAME) / next(iter(example.sha256))
    edited.write_bytes(mine := edited.read_bytes() + b"# mine\n")
    assert "differs from its authors' file" in refusal(NAME)
    bayescrab.fetch(NAME)
    assert edited.read_bytes() == (EXAMPLE / edited.name).read_bytes()
    assert [path.read_bytes() for path in (example.path / "superseded").iterdir()] == [mine]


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
    assert not set(bundled_models()) & set(official_models())


@pytest.mark.parametrize("name", [n for n in official_models() if not n.endswith("-full")])
def test_official_checksums_are_those_of_the_reference_models(name, served, gmacs):
    publish(official_models()[name], gmacs / name / "model", served[0])
    folder = bayescrab.fetch(name)
    theirs = {p.name for p in folder.iterdir()} - {"model.toml", "history.csv"}
    assert theirs == {p.name for p in (gmacs / name / "model").iterdir()}
    assert bayescrab.load(name).name == name


def test_pribilof_red_takes_its_compositions_from_the_authors_file(served, archive):
    model = official_models()["pirkc-2019-full"]
    publish(model, archive / "pirkc-2019" / "model", served[0])
    folder = bayescrab.fetch(model.name)
    rows = bayescrab.load(model.name).compositions["nmfs"].rows
    assert [row.year for row in rows] == list(range(1988, 2020))
    assert [sum(row.values) for row in rows] == pytest.approx([1] * 32, abs=1e-5)
    assert {len(row.values) for row in rows} == {35}

    (folder / "model.toml").write_text("format = 1", encoding="utf-8")
    assert bayescrab.load(model.name).name == model.name
    assert [path.read_bytes() for path in (folder / "superseded").iterdir()] == [b"format = 1"]
    assert len(served[1]) == 1


def test_bristol_bay_takes_just_the_rows_that_its_report_lost(served, gmacs):
    model = official_models()["bbrkc-2020-full"]
    publish(model, gmacs / "bbrkc-2025" / "model", served[0])
    bayescrab.fetch(model.name)

    def rows(name):
        series = bayescrab.load(name).compositions.values()
        return {(r.fleet.lower(), r.sex, r.kind, r.year): r for s in series for r in s.rows}

    full, bundled = rows(model.name), rows("bbrkc-2020-reduced")
    lost = {
        "trawl": [1976, 1977, 1978, 1979, 2001],
        "fixed_gear": [*range(1996, 2000), *range(2008, 2020)],
        "bsfrf": [2007, 2008, 2013, 2014, 2015, 2016],
    }
    pairs = [
        [(fleet, sex, "total", year) for sex in ("male", "female")]
        for fleet, years in lost.items()
        for year in years
    ]
    assert full.keys() - bundled.keys() == {key for pair in pairs for key in pair}
    for male, female in pairs:
        assert (len(full[male].values), len(full[female].values)) == (20, 16)
        assert sum(full[male].values + full[female].values) == pytest.approx(1, abs=0.02)


def test_only_the_listed_members_of_a_zip_archive_are_unpacked(served, tmp_path, monkeypatch):
    model = official_models()["tanner-2026-full"]
    (download,) = model.sha256
    (source := tmp_path / "source").mkdir()
    with zipfile.ZipFile(source / download, "w") as archive:
        for member in [*model.unpack.values(), "../stray", "__MACOSX/stray"]:
            archive.writestr(member, member)
    checksum = hashlib.sha256((source / download).read_bytes()).hexdigest()
    model = only(replace(model, sha256={download: checksum}), monkeypatch)
    publish(model, source, served[0])
    folder = bayescrab.fetch(model.name)
    assert {name: (folder / name).read_text("utf-8") for name in model.unpack} == model.unpack
    assert list(tmp_path.rglob("stray")) == []


def test_tanner_crab_is_pinned_to_the_reference_archive(archive):
    source = json.loads((archive / "sources.json").read_text(encoding="utf-8"))["tanner-2026"]
    model = official_models()["tanner-2026-full"]
    assert (model.repository, model.commit, model.folder, model.sha256) == (
        *(source[key] for key in ("repository", "commit", "folder")),
        {source["archive"]: source["archive_sha256"]},
    )
