"""Outages, with a clock of the test's own. tests/cluster has a real one."""

import errno
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from mmrl.storage import s3

FILE = s3.S3Path("bucket", "key")


@pytest.fixture
def server(monkeypatch):
    """It answers with `status` until the clock reaches `until`."""
    state = SimpleNamespace(now=0.0, until=0.0, status=503, asked=0)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.asked += 1
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_response(200 if state.now >= state.until else state.status)
            self.send_header("Content-Length", "0")
            self.end_headers()

        do_PUT = do_GET

        protocol_version = "HTTP/1.1"

    def sleep(seconds):
        state.now += seconds

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{http.server_port}")
        for name in ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY"):
            monkeypatch.setenv(f"MMRL_S3_{name}", "test")
        monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        monkeypatch.setattr("botocore.endpoint.time", SimpleNamespace(sleep=lambda _: None))
        monkeypatch.setattr(s3, "time", SimpleNamespace(monotonic=lambda: state.now, sleep=sleep))
        monkeypatch.setattr(s3, "outage", s3._Outage())
        s3._client.cache_clear()
        yield state
        http.shutdown()
    s3._client.cache_clear()


@pytest.mark.parametrize("upload", [False, True])
def test_five_minutes_are_ridden_out_with_back_off(server, tmp_path, upload):
    (file := tmp_path / "file").write_text("x")
    for _ in range(2):
        server.until, server.asked = server.now + 300, 0
        FILE.upload(file) if upload else FILE.read_bytes()
        assert server.until <= server.now <= server.until + 10
        assert server.asked < 200


def test_a_longer_outage_is_waited_for_once(server):
    server.until = 10**6
    for _ in range(3):
        with pytest.raises(OSError, match="S3 answered 503"):
            FILE.read_bytes()
    assert 300 < server.now <= s3.PATIENCE_S + 10


@pytest.mark.parametrize(("status", "number"), [(403, errno.EACCES), (404, errno.ENOENT)])
def test_an_answer_is_no_outage(server, status, number):
    server.until, server.status = 100, status
    with pytest.raises(OSError) as failure:
        FILE.read_bytes()
    assert (failure.value.errno, server.now) == (number, 0)


def test_a_request_that_fails_alone_is_given_up_too(server, monkeypatch):
    def sleep(seconds):
        server.now += seconds
        s3.outage.end()  # as the renewal of a lock would

    monkeypatch.setattr(s3.time, "sleep", sleep)
    server.until = 2 * s3.PATIENCE_S
    with pytest.raises(OSError, match="S3 answered 503"):
        FILE.read_bytes()
