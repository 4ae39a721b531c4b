"""Outages, with a clock of the test's own. tests/cluster has a real one."""

import errno
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from mmrl.runtime.storage import s3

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
        monkeypatch.setattr("botocore.endpoint.time", SimpleNamespace(sleep=sleep))
        monkeypatch.setattr("botocore.retryhandler.random", SimpleNamespace(random=lambda: 0.5))
        s3._client.cache_clear()
        yield state
        http.shutdown()
    s3._client.cache_clear()


@pytest.mark.parametrize("upload", [False, True])
def test_four_minutes_are_ridden_out_however_many_requests_failed_before(server, tmp_path, upload):
    (file := tmp_path / "file").write_text("x")
    server.until = 10**6
    for _ in range(8):
        with pytest.raises(OSError, match="S3 answered 503"):
            FILE.read_bytes()
    server.until = server.now + 240
    FILE.upload(file) if upload else FILE.read_bytes()
    assert server.now >= server.until


def test_an_impatient_request_does_not_wait(server):
    server.until = 100
    with s3.impatiently(), pytest.raises(OSError, match="S3 answered 503"):
        FILE.read_bytes()
    assert server.now < 1


@pytest.mark.parametrize(("status", "number"), [(403, errno.EACCES), (404, errno.ENOENT)])
def test_an_answer_is_no_outage(server, status, number):
    server.until, server.status = 100, status
    with pytest.raises(OSError) as failure:
        FILE.read_bytes()
    assert (failure.value.errno, server.now) == (number, 0)
