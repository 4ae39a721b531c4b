"""Paths in an S3 bucket, with the few methods of `pathlib.Path` that we use.

It is built on boto3, because locks need conditional writes, which pyarrow's file system lacks.
Credentials, region and endpoint come from the usual `AWS_*` variables and files. Keys that are for
the bucket alone can be given as MMRL_S3_ACCESS_KEY_ID and MMRL_S3_SECRET_ACCESS_KEY instead.
"""

import errno
import math
import os
import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from mmrl.support.errors import UserError
from mmrl.support.progress import say

Answer = TypeVar("Answer")
PATIENCE_S = 330.0  # outlasts an outage of five minutes
_LONGEST_PAUSE_S = 10.0
_ERRNO = {404: errno.ENOENT, 403: errno.EACCES, 409: errno.EEXIST, 412: errno.EEXIST}
_is_patient = ContextVar("is_patient", default=True)


@cache
def _client() -> Any:
    try:
        import boto3
        from botocore.config import Config
    except ImportError:
        raise UserError("s3:// needs boto3. Install mmrl with its extra: mmrl[cluster].") from None
    config = Config(connect_timeout=5, retries={"mode": "standard", "total_max_attempts": 3})
    names = "access_key_id", "secret_access_key", "session_token"
    keys = {f"aws_{name}": os.environ.get(f"MMRL_S3_{name.upper()}") or None for name in names}
    return boto3.Session().client("s3", config=config, **keys)


@contextmanager
def impatiently() -> Iterator[None]:
    """In this thread and block, a request does not wait for the end of an outage."""
    token = _is_patient.set(False)
    try:
        yield
    finally:
        _is_patient.reset(token)


class _Outage:
    """All the requests of a process share one wait, or each would add its own five minutes."""

    def __init__(self) -> None:
        self._deadline = self._last_failure = self._said_at = -math.inf

    def end(self) -> None:
        self._last_failure = -math.inf

    def give_up(self) -> None:
        self._deadline = -math.inf

    def wait(self, attempt: int, began: float) -> bool:
        """Backs off after a failed request. False if it is not worth another. One that fails alone,
        while others get through, has the same time from when it `began`."""
        now = time.monotonic()
        if now - self._last_failure > PATIENCE_S:
            self._deadline = now + PATIENCE_S
        if now - self._said_at > 2 * PATIENCE_S:
            self._said_at = now
            say("S3 does not answer. Trying for five minutes.")
        self._last_failure = now
        if now >= min(self._deadline, began + PATIENCE_S):
            return False
        pause_s = min(2.0 ** min(attempt, 10), _LONGEST_PAUSE_S)
        try:  # spread out, with numbers that a training does not draw from
            time.sleep(pause_s * random.SystemRandom().uniform(0.5, 1))
        except KeyboardInterrupt:
            self.give_up()
            raise
        return True


outage = _Outage()


def _as_os_error(error: BaseException, path: "S3Path") -> tuple[OSError, bool]:
    """What a disk would give, and whether the fault may pass."""
    from botocore import exceptions as boto

    if isinstance(error.__context__, boto.ClientError):  # an upload wraps it
        error = error.__context__
    if isinstance(error, boto.ClientError):
        status = error.response["ResponseMetadata"]["HTTPStatusCode"]
        code = error.response["Error"].get("Code")
        passes = status in (408, 429, 500, 502, 503, 504) or code == "RequestTimeout"
        return OSError(_ERRNO.get(status, errno.EIO), f"S3 answered {code}", str(path)), passes
    cut_off = boto.ConnectionError, boto.HTTPClientError, boto.IncompleteReadError
    return OSError(errno.EIO, str(error), str(path)), isinstance(error, cut_off)


@dataclass(frozen=True, order=True)
class S3Path:
    """It is no `os.PathLike`, so that a library which needs a local file refuses it."""

    bucket: str
    key: str = ""

    def __str__(self) -> str:
        return f"s3://{self.bucket}/{self.key}".rstrip("/")

    as_uri = __str__

    def __truediv__(self, name: str) -> "S3Path":
        return S3Path(self.bucket, f"{self.key}/{name}".strip("/"))

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    @property
    def parent(self) -> "S3Path":
        return S3Path(self.bucket, self.key.rpartition("/")[0])

    def _ask(self, call: Callable[[Any], Answer]) -> Answer:
        """Calls a function with the client, until S3 answers."""
        client, attempt, began = _client(), 0, time.monotonic()
        from boto3.exceptions import Boto3Error
        from botocore.exceptions import BotoCoreError, ClientError

        while True:
            try:
                answer = call(client)
            except (ClientError, BotoCoreError, Boto3Error) as error:
                failure, may_pass = _as_os_error(error, self)
            else:
                outage.end()
                return answer
            if not (may_pass and _is_patient.get() and outage.wait(attempt, began)):
                raise failure
            attempt += 1

    def request(self, operation: str, **arguments: Any) -> dict[str, Any]:
        def call(client: Any) -> dict[str, Any]:
            answer = getattr(client, operation)(Bucket=self.bucket, Key=self.key, **arguments)
            return {**answer, "Body": answer["Body"].read()} if "Body" in answer else answer

        return self._ask(call)

    def exists(self) -> bool:
        """Whether this very object exists. A bucket has no folders."""
        try:
            self.request("head_object")
        except FileNotFoundError:
            return False
        return True

    def read_bytes(self) -> bytes:
        return self.request("get_object")["Body"]

    def write_bytes(self, data: bytes) -> None:
        self.request("put_object", Body=data)

    def unlink(self) -> None:
        self.request("delete_object")

    def upload(self, file: Path) -> None:
        self._ask(lambda client: client.upload_file(str(file), self.bucket, self.key))

    @property
    def _prefix(self) -> str:
        return f"{self.key}/".lstrip("/")

    def _listing(self, **options: str) -> list[dict[str, Any]]:
        def pages(client: Any) -> list[dict[str, Any]]:
            paginator = client.get_paginator("list_objects_v2")
            return list(paginator.paginate(Bucket=self.bucket, Prefix=self._prefix, **options))

        return self._ask(pages)

    def iterdir(self) -> Iterator["S3Path"]:
        for page in self._listing(Delimiter="/"):
            keys = [one["Prefix"].rstrip("/") for one in page.get("CommonPrefixes", [])]
            keys += [one["Key"] for one in page.get("Contents", []) if one["Key"] != self._prefix]
            yield from (S3Path(self.bucket, key) for key in keys)

    def sizes(self) -> dict[str, int]:
        """Of every object below, by the rest of its key."""
        objects = (one for page in self._listing() for one in page.get("Contents", []))
        return {one["Key"].removeprefix(self._prefix): one["Size"] for one in objects}
