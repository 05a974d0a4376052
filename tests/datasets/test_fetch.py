"""Downloads are tested against a server on this machine; the real host is never called."""

import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pooch
import pytest
from numpy.testing import assert_array_equal

from gstruct.datasets import _download, _libsvm, _webkb, fetch_libsvm, fetch_webkb

CONTENT = {
    "housing_scale": b"24 1:-1 3:0.5 \r\n21.6 2:1\r\n",
    "train.txt": b"course\texam page exam\nstudent\t\n",
    "test.txt": b"project\tpage class\n",
}


def remote(name):
    return _download.RemoteFile(name, f"pinned/{name}", hashlib.sha256(CONTENT[name]).hexdigest())


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        body = self.server.content.get(self.path.removeprefix("/pinned/"))
        self.send_response(404 if body is None else 200)
        self.end_headers()
        self.wfile.write(body or b"")

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.requests = dict(CONTENT), []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(_download, "HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


@pytest.fixture
def folder(monkeypatch, tmp_path):
    """An empty GSTRUCT_DATA, with small files standing in for the real ones."""
    monkeypatch.setitem(_libsvm.FILES, "housing", remote("housing_scale"))
    for subset in ("train", "test"):
        monkeypatch.setitem(_webkb.FILES, subset, remote(f"{subset}.txt"))
    (tmp_path / "data").mkdir()
    monkeypatch.setenv("GSTRUCT_DATA", str(tmp_path / "data"))
    return tmp_path / "data"


def test_a_file_is_downloaded_once_and_not_into_the_data_folder(server, folder):
    for name in ("housing", "housing_scale"):
        X, y = fetch_libsvm(name)
        assert_array_equal(X, [[-1, 0, 0.5], [0, 1, 0]])
        assert_array_equal(y, [24, 21.6])
    assert server.requests == ["/pinned/housing_scale"]
    assert not list(folder.iterdir())


def test_the_data_folder_comes_first_and_may_be_read_only(server, folder, tmp_path):
    (folder / "housing_scale").write_bytes(CONTENT["housing_scale"])
    folder.chmod(0o555)
    assert fetch_libsvm("housing")[0].shape == (2, 3)
    assert not server.requests
    assert not (tmp_path / "cache").exists()


def test_webkb_counts_terms_and_keeps_empty_pages(folder):
    counts, classes = fetch_webkb()
    assert counts.to_dict("list") == {"class": [0, 0, 1], "exam": [2, 0, 0], "page": [1, 0, 1]}
    assert list(classes) == ["course", "student", "project"]
    assert list(fetch_webkb("test")[1]) == ["project"]


def test_offline_the_error_says_which_file_to_put_where(folder, monkeypatch):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        host = f"http://127.0.0.1:{not_listening.getsockname()[1]}"
        monkeypatch.setattr(_download, "HOST", host)
        with pytest.raises(FileNotFoundError) as caught:
            fetch_webkb("test")
    assert f"Save {host}/pinned/test.txt as {folder / 'test.txt'}" in str(caught.value)


def test_download_false_never_asks_the_server(server, folder, monkeypatch):
    monkeypatch.delenv("GSTRUCT_DATA")
    with pytest.raises(FileNotFoundError, match=r"housing_scale.*GSTRUCT_DATA"):
        fetch_libsvm("housing", download=False)
    assert not server.requests


@pytest.mark.parametrize(("body", "cause"), [(b"24 1:", "wrong checksum"), (None, "404")])
def test_a_failed_download_leaves_nothing_behind(server, folder, tmp_path, body, cause):
    server.content["housing_scale"] = body
    with pytest.raises(FileNotFoundError, match=cause):
        fetch_libsvm("housing")
    assert not list((tmp_path / "cache").iterdir())


def test_a_damaged_cache_is_replaced(folder, tmp_path):
    fetch_libsvm("housing")
    (tmp_path / "cache" / "housing_scale").write_bytes(b"24 1:-1")
    assert fetch_libsvm("housing")[0].shape == (2, 3)


def test_a_wrong_file_in_the_data_folder_is_refused_and_left_alone(folder):
    (folder / "housing_scale").write_bytes(b"24 1:-1")
    with pytest.raises(ValueError, match="not the expected file"):
        fetch_libsvm("housing")
    assert (folder / "housing_scale").read_bytes() == b"24 1:-1"


def test_unknown_names_list_the_known_ones():
    with pytest.raises(ValueError, match="'housing'"):
        fetch_libsvm("boston")
    with pytest.raises(ValueError, match="'train'"):
        fetch_webkb("validation")


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("abalone", (4177, 8)),
        ("bodyfat", (252, 14)),
        ("housing", (506, 13)),
        ("mpg", (392, 7)),
        ("pyrim", (74, 27)),
        ("triazines", (186, 60)),
    ],
)
def test_the_real_libsvm_files_have_their_published_shapes(data_file, name, shape):
    data_file(f"{name}_scale")
    X, y = fetch_libsvm(name)
    assert (X.shape, y.shape) == (shape, shape[:1])
    assert abs(X).max() == 1


def test_the_real_webkb_has_its_published_class_sizes(data_file):
    data_file("webkb-test-stemmed.txt")
    counts, classes = fetch_webkb("test")
    assert list(classes.value_counts(sort=False)) == [544, 374, 310, 168]
    assert (counts.sum(axis=1) == 0).sum() == 13
