"""What a path or URI means to PyArrow, deltalake and Spark. One that they cannot all reach is refused."""

import os
import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

from liqstress.errors import InputError

if TYPE_CHECKING:
    from pyarrow.fs import FileSystem

# One letter would be a Windows drive.
_SCHEME = re.compile(r"\s*([a-z][a-z0-9+.-]+(?=:/)|s3a?|gs|abfss?|hdfs|dbfs|file):", re.IGNORECASE)
_STORES = {"s3": "s3", "s3a": "s3", "gs": "gs", "abfs": "abfs", "abfss": "abfss", "hdfs": "hdfs"}
_DATABRICKS_MOUNTS = {"/Volumes/": "dbfs:/Volumes/", "/dbfs/": "dbfs:/"}


@dataclass(frozen=True)
class Location:
    """`path` is absolute, with no escapes. With no `scheme`, it is on a file system that this machine has mounted."""

    path: str
    scheme: str = ""
    authority: str = ""

    @staticmethod
    def of(given: str | os.PathLike[str]) -> "Location":
        text = os.fspath(given)
        if not (found := _SCHEME.match(text)):
            return Location(Path(text).expanduser().absolute().as_posix())
        scheme, rest = found[1].lower(), text[found.end(1) + 1 :]
        authority, _, path = rest[2:].partition("/") if rest.startswith("//") else ("", "", "")
        if _has_login(scheme, authority, rest):
            raise InputError(f"A {scheme}:// location must not hold a login. Put it in the environment.")
        if scheme == "file":
            if not (local := re.fullmatch(r"(?://(?:localhost)?)?(/(?!/).*)", rest)):
                raise InputError(f"{text} is not a folder on this machine. Write file:///PATH, or just the path.")
            return Location(Path(unquote(local[1])).as_posix())
        if scheme == "dbfs":
            if not _on_databricks():
                raise InputError(f"{text} can be reached only on Databricks. Give the URI of the storage behind it.")
            path = "/" + rest.strip("/")
            return Location(path if path.startswith("/Volumes/") else f"/dbfs{path}")
        if scheme not in _STORES:
            known = ", ".join(f"{name}://" for name in _STORES)
            raise InputError(
                f"{scheme}: is no kind of storage that liqstress can reach. Give a folder, or one of {known}."
            )
        if not authority:
            raise InputError(f"The location names no bucket or host. Write {scheme}://NAME/PATH, as text, not a Path.")
        return Location("/" + unquote(path).strip("/"), scheme, authority)

    def __str__(self) -> str:
        """As `of` takes it."""
        return self._uri(self.scheme, self.path.replace("%", "%25")) if self.scheme else self.path

    def __truediv__(self, name: str) -> "Location":
        return replace(self, path=f"{self.path.rstrip('/')}/{name}")

    @property
    def folder(self) -> Path | None:
        return None if self.scheme else Path(self.path)

    @property
    def is_databricks_mount(self) -> bool:
        """Such a folder stands for an object store. Its locks would hold on one machine at most."""
        return not self.scheme and _on_databricks() and self.path.startswith(tuple(_DATABRICKS_MOUNTS))

    def for_arrow(self) -> tuple["FileSystem", str]:
        from pyarrow import ArrowException, fs

        if not self.scheme:
            return fs.LocalFileSystem(), self.path
        settings = tuple(item for item in sorted(os.environ.items()) if item[0].startswith("AWS_"))
        try:
            system, root = _file_system(f"{_STORES[self.scheme]}://{self.authority}/", settings)
        except (ArrowException, OSError) as error:
            raise InputError(
                f"Cannot reach {self} ({error}). Check its name, and this process's credentials."
            ) from None
        return system, (root.rstrip("/") + self.path).rstrip("/")

    def for_deltalake(self) -> str:
        return self._uri(_STORES[self.scheme], quote(self.path, "/=")) if self.scheme else self.path

    def for_spark(self) -> str:
        """Never a bare path, which Spark would look for on the cluster's default file system."""
        if self.scheme:
            return self._uri("s3a" if _STORES[self.scheme] == "s3" else self.scheme, self.path)
        for mount, uri in _DATABRICKS_MOUNTS.items() if self.is_databricks_mount else ():
            if self.path.startswith(mount):
                return uri + self.path.removeprefix(mount)
        return f"file://{self.path}" if self.path.startswith("/") else f"file:///{self.path}"

    def _uri(self, scheme: str, path: str) -> str:
        return f"{scheme}://{self.authority}{path.rstrip('/')}"


def _has_login(scheme: str, authority: str, rest: str) -> bool:
    """Only Azure has a name before an @, and a bucket has no port."""
    host = r"[^:@]*" if _STORES.get(scheme) in ("s3", "gs") else r"([^:@]*|\[[\w:.]+\])(:\d+)?"
    container = r"([^:@]+@)?" if scheme.startswith(("abfs", "wasb")) else ""
    return not re.fullmatch(container + host, authority) or (scheme != "file" and bool(re.search(r"\?[^/]*=", rest)))


def is_uri(text: str) -> bool:
    return bool(_SCHEME.match(text))


def is_absolute(text: str) -> bool:
    return is_uri(text) or text.startswith(("~", "/")) or Path(text).is_absolute()


def local_path(given: str | os.PathLike[str]) -> Path:
    """For what is written outside the lake. A Path has lost one of a URI's two slashes."""
    if not (found := _SCHEME.match(os.fspath(given))):
        return Path(given).expanduser()
    if found[1].lower() not in ("file", "dbfs"):
        raise InputError(f"Output must be local, not at {found[1]}:. Only the lake and the inputs can be URIs.")
    return Path(Location.of(given).path)


def spark_storage_settings() -> dict[str, str]:
    """Sends Spark to the S3 that the environment names for the others. Hadoop would go to Amazon's."""
    settings = {"endpoint.region": _region()}
    if endpoint := os.environ.get("AWS_ENDPOINT_URL"):
        settings |= {"endpoint": endpoint, "path.style.access": "true"}
    return {f"spark.hadoop.fs.s3a.{name}": value for name, value in settings.items() if value}


def _region() -> str | None:
    return os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")


def _on_databricks() -> bool:
    return "DATABRICKS_RUNTIME_VERSION" in os.environ


@cache
def _file_system(root: str, settings: object) -> tuple["FileSystem", str]:
    """With no region or endpoint, Arrow asks Amazon where each bucket is."""
    from pyarrow import fs

    region = _region() if root.startswith("s3:") else None
    return fs.FileSystem.from_uri(f"{root}?region={region}" if region else root)
