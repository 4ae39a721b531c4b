"""Paths in an S3 bucket, with the few methods of `pathlib.Path` that we use.

It is built on boto3, because locks need conditional writes, which pyarrow's file system lacks.
Credentials, region and endpoint come from the usual `AWS_*` variables and files. Keys that are for
the bucket alone can be given as MMRL_S3_ACCESS_KEY_ID and MMRL_S3_SECRET_ACCESS_KEY instead.
"""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from mmrl.runtime.errors import UserError

Answer = TypeVar("Answer")
# Botocore's pauses double from a second on, at random, so ten attempts take about four minutes. Its
# newer modes share a quota of retries among all requests, which a few threads spend at once.
_ATTEMPTS = {True: 10, False: 2}  # by whether the request is patient
_ERRNO = {404: errno.ENOENT, 403: errno.EACCES, 409: errno.EEXIST, 412: errno.EEXIST}
_is_patient = ContextVar("is_patient", default=True)


@cache
def _client(is_patient: bool) -> Any:
    try:
        import boto3
        from botocore.config import Config
    except ImportError:
        raise UserError("s3:// needs boto3. Install mmrl with its extra: mmrl[cluster].") from None
    retries = {"mode": "legacy", "total_max_attempts": _ATTEMPTS[is_patient]}
    config = Config(connect_timeout=5, retries=retries)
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


def _as_os_error(error: BaseException, path: "S3Path") -> OSError:
    """Return the error that a disk would give."""
    from botocore.exceptions import ClientError

    if isinstance(error.__context__, ClientError):  # an upload wraps it
        error = error.__context__
    if not isinstance(error, ClientError):
        return OSError(errno.EIO, str(error), str(path))
    number = _ERRNO.get(error.response["ResponseMetadata"]["HTTPStatusCode"], errno.EIO)
    return OSError(number, f"S3 answered {error.response['Error'].get('Code')}", str(path))


@dataclass(frozen=True, order=True)
class S3Path:
    """A path in a bucket. It is no `os.PathLike`, so a library for local files refuses it."""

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
        client = _client(_is_patient.get())
        from boto3.exceptions import Boto3Error
        from botocore.exceptions import BotoCoreError, ClientError

        try:
            return call(client)
        except (ClientError, BotoCoreError, Boto3Error) as error:
            raise _as_os_error(error, self) from None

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
            keys = [prefix["Prefix"].rstrip("/") for prefix in page.get("CommonPrefixes", [])]
            keys += [
                entry["Key"] for entry in page.get("Contents", []) if entry["Key"] != self._prefix
            ]
            yield from (S3Path(self.bucket, key) for key in keys)

    def sizes(self) -> dict[str, int]:
        """Return the size of every object below, by the rest of its key."""
        objects = (entry for page in self._listing() for entry in page.get("Contents", []))
        return {entry["Key"].removeprefix(self._prefix): entry["Size"] for entry in objects}
