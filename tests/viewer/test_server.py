"""`hdrcodec view`, and what its server gives and refuses."""

import http.client
import json
import os
import signal
import subprocess
import sys
import urllib.request

import pytest
from pictures import scene

import hdrcodec
from hdrcodec._cli import main
from hdrcodec._viewer import assets

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and links")


@pytest.fixture
def folder(tmp_path):
    for name in ("in/a.jpg", "in/sub/b.JPEG", "in/notes.txt", "in/.c.jpg", "in/.d/e.jpg", "out/b.JPEG"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    return tmp_path / "in"


def get(server, name, *, prefix=None, **headers):
    connection = http.client.HTTPConnection(*server.server_address)
    connection.request("GET", (f"/{server.secret}/" if prefix is None else prefix) + name, headers=headers)
    with connection.getresponse() as response:
        return response.status, response.read(), response.headers


def listing(server):
    return {name: f"files/{key}" for key, name, _ in json.loads(get(server, "files")[1])}


def test_it_serves_the_jpegs_and_itself(serve, folder):
    server = serve(folder)
    assert server.server_address[0] == "127.0.0.1"
    assert "default-src 'none'" in get(server, "")[2]["Content-Security-Policy"]
    served = {name: get(server, key)[1] for name, key in listing(server).items()}
    assert served == {"a.jpg": b"in/a.jpg", "sub/b.JPEG": b"in/sub/b.JPEG"}
    assert list(listing(serve(folder / "a.jpg"))) == ["a.jpg"]


def test_several_sources_are_named_from_the_folder_that_holds_them(serve, folder):
    server = serve(folder / "sub", folder.parent / "out", folder / "a.jpg", folder / "a.jpg")
    served = {name: get(server, key)[1].decode() for name, key in listing(server).items()}
    assert served == {name: name for name in ("in/sub/b.JPEG", "out/b.JPEG", "in/a.jpg")}


@posix_only
def test_a_vault_is_listed_by_its_originals_names(serve, tmp_path):
    source, vault = tmp_path / "in", tmp_path / "vault"
    (source / "10:30").mkdir(parents=True)
    names = ["10:30/B.exr", "10:30/b.exr", "a.exr", "a.exr.jpg"]
    for name in names[:3]:
        hdrcodec.write(source / name, hdrcodec.Picture.from_array(scene()))
    (source / "a.exr.jpg").write_text("a copy")
    (source / "notes.txt").write_text("no picture")
    assert main(["archive", "-q", str(source), str(vault)]) == 0
    server = serve(vault)
    assert sorted(keys := listing(server)) == names
    assert hdrcodec.restore(get(server, keys["10:30/b.exr"])[1]) == (source / "10:30/b.exr").read_bytes()
    assert get(server, keys["a.exr.jpg"])[1] == b"a copy"
    assert sorted(listing(serve(vault / "10%3A30"))) == ["B.exr", "b.exr"]
    assert list(listing(serve(vault / "10%3A30/b%~1.exr.jpg"))) == ["b.exr"]
    (vault / "hdrcodec-manifest.jsonl").rename(vault / "hdrcodec-journal.jsonl")  # As if it were unfinished.
    assert sorted(listing(server)) == names
    (vault / "hdrcodec-journal.jsonl").unlink()
    assert "10%3A30/b%~1.exr.jpg" in listing(server)


def test_it_refuses_all_else(serve, folder):
    server = serve(folder)
    for name in ("a.jpg", "files/a.jpg", "files/../notes.txt", "../server.py", "%2e%2e/server.py", "files/"):
        assert get(server, name)[0] == 404
    for prefix in ("/", "//", f"/{server.secret[:-1]}/", f"/{serve(folder).secret}/"):
        assert get(server, "files", prefix=prefix)[0] == 404
    for host, status in (
        ("other.invalid", 403),
        ("localhost.invalid:1", 403),
        ("", 403),
        ("localhost:1", 200),
    ):
        assert get(server, "files", Host=host)[0] == status


@posix_only
def test_no_link_leads_out_of_the_folder(serve, folder):
    outside = folder.parent / "out"
    for name, target in {
        "x.jpg": outside / "b.JPEG",
        "dir": outside,
        "y.jpg": "a.jpg",
        "z.jpg": "z.jpg",
    }.items():
        (folder / name).symlink_to(target)
    os.mkfifo(folder / "pipe.jpg")
    server = serve(folder)
    keys = listing(server)
    assert sorted(keys) == ["a.jpg", "sub/b.JPEG", "y.jpg"]
    (folder / "sub").rename(folder / "moved")
    (folder / "sub").symlink_to(outside)
    (folder / "a.jpg").unlink()
    (folder / "a.jpg").symlink_to(outside / "b.JPEG")
    assert {get(server, key)[0] for key in keys.values()} == {404}


@posix_only
def test_the_command_opens_a_browser_and_ends_on_ctrl_c(folder):
    command = [sys.executable, "-m", "hdrcodec", "view", folder]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | {"BROWSER": "echo opened %s"}, **options) as process:
        try:
            url = process.stdout.readline().strip()
            assert process.stdout.readline() == f"opened {url}\n"
            assert b"<canvas" in urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url).read()
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
        finally:
            process.kill()
        assert process.stderr.read() == f"hdrcodec: showing {folder}; Ctrl-C stops\n"


def test_each_failure_is_one_line(serve, folder, capsys, monkeypatch):
    def said(*arguments, status=1):
        assert main(["view", *map(str, arguments)]) == status
        (line,) = capsys.readouterr().err.splitlines()
        return line

    (folder / "empty").mkdir()
    assert "no such file" in said(folder / "absent.jpg")
    assert "holds no JPEG" in said(folder / "empty")
    assert f"{folder / 'empty'}: holds no JPEG" in said(folder, folder / "empty")
    port = serve(folder).server_address[1]
    assert f"port {port}: " in said(folder, "--port", port)
    assert "65535" in said(folder, "--port", 65536, status=2)
    assert "--export" in said(status=2)
    assert main(["view", "--export", str(folder)]) == 0
    assert "--force" in said("--export", folder)
    monkeypatch.setattr(assets, "FOLDER", folder / "empty")
    assert "without the ziglang package" in said(folder)
