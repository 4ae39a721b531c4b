"""Paths in an S3 bucket, with the few methods of `pathlib.Path` that we use.

It is built on boto3, because locks need conditional writes, which pyarrow's file system lacks.
Credentials, region and endpoint come from the usual `AWS_*` variables and files.
"""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from mmrl.support.errors import UserError

_ERRNO = {404: errno.ENOENT, 403: errno.EACCES, 409: errno.EEXIST, 412: errno.EEXIST}


@cache
def _client() -> Any:
    try:
        import boto3
        from botocore.config import Config
    except ImportError:
        raise UserError("s3:// needs boto3. Install mmrl with its extra: mmrl[cluster].") from None
    config = Config(connect_timeout=5, retries={"mode": "standard", "total_max_attempts": 5})
    return boto3.Session().client("s3", config=config)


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

    @contextmanager
    def _s3(self) -> Iterator[Any]:
        """The client. Its errors become the OSError that a disk would give."""
        client = _client()
        from boto3.exceptions import Boto3Error
        from botocore.exceptions import BotoCoreError, ClientError

        try:
            yield client
        except ClientError as error:
            number = _ERRNO.get(error.response["ResponseMetadata"]["HTTPStatusCode"], errno.EIO)
            code = error.response["Error"].get("Code")
            raise OSError(number, f"S3 answered {code}", str(self)) from None
        except (BotoCoreError, Boto3Error) as error:
            raise OSError(errno.EIO, str(error), str(self)) from None

    def request(self, operation: str, **arguments: Any) -> dict[str, Any]:
        with self._s3() as client:
            answer = getattr(client, operation)(Bucket=self.bucket, Key=self.key, **arguments)
            return {**answer, "Body": answer["Body"].read()} if "Body" in answer else answer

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
        with self._s3() as client:
            client.upload_file(str(file), self.bucket, self.key)

    def iterdir(self) -> Iterator["S3Path"]:
        prefix = f"{self.key}/".lstrip("/")
        with self._s3() as client:
            pages = client.get_paginator("list_objects_v2")
            for page in pages.paginate(Bucket=self.bucket, Prefix=prefix, Delimiter="/"):
                keys = [one["Prefix"].rstrip("/") for one in page.get("CommonPrefixes", [])]
                keys += [one["Key"] for one in page.get("Contents", []) if one["Key"] != prefix]
                yield from (S3Path(self.bucket, key) for key in keys)

    def sizes(self) -> dict[str, int]:
        """Of every object below, by the rest of its key."""
        prefix = f"{self.key}/".lstrip("/")
        with self._s3() as client:
            pages = client.get_paginator("list_objects_v2").paginate(
                Bucket=self.bucket, Prefix=prefix
            )
            objects = (one for page in pages for one in page.get("Contents", []))
            return {one["Key"].removeprefix(prefix): one["Size"] for one in objects}
