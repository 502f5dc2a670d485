"""Finds the user's Maven mirror. Spark's resolver does not read Maven's settings by itself."""

import os
import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit
from xml.etree import ElementTree

from liqstress.errors import SetupError

Entry = dict[str, str]


@dataclass(frozen=True)
class Repository:
    """Where to fetch from. With neither address nor Ivy settings, Ivy's built-in default applies."""

    origin: str
    url: str | None = None
    ivy_settings: Path | None = None
    login: tuple[str, str] | None = field(default=None, repr=False)
    proxy_options: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.url or self.ivy_settings} ({self.origin})" if self.url or self.ivy_settings else self.origin


def choose_repository(repository: str | None, ivy_settings: str | None) -> Repository:
    """The first of: the setting, Spark's variable, an Ivy settings file, Maven's mirror, Ivy's default."""
    if repository:
        return _at(repository, "the repository setting")
    if address := os.environ.get("DEFAULT_ARTIFACT_REPOSITORY"):
        return _at(address, "DEFAULT_ARTIFACT_REPOSITORY")
    if ivy_settings:
        path = Path(ivy_settings.removeprefix("file://")).expanduser().absolute()
        if not path.is_file():
            raise SetupError(f"spark.jars.ivySettings names {path}, which is not a file. Correct or remove it.")
        return Repository("spark.jars.ivySettings", ivy_settings=path)
    mirror = _central_mirror()
    if mirror is None:
        return Repository("the default Maven repository", proxy_options=_proxy_options())
    origin = f"mirror '{mirror.get('id', '')}' in {mirror['file']}"
    if not mirror.get("url"):
        raise SetupError(f"The {origin} has no url. Add one.")
    return _at(_expand(mirror, "url"), origin, mirror.get("id"))


def _at(address: str, origin: str, server_id: str | None = None) -> Repository:
    """Splits any login off the address, so that the address is safe to show."""
    if "://" not in address and not address.startswith("file:"):
        return Repository(origin, Path(address).expanduser().absolute().as_uri())
    try:
        parts = urlsplit(address.strip())
        # An unescaped / ? or # in a password would leave part of it in the address.
        usable = parts.port != 0 and "@" not in parts.path and not parts.query and not parts.fragment
    except ValueError:
        usable = False
    if not usable or parts.scheme not in ("http", "https", "file"):
        raise SetupError(
            f"Cannot use the address in {origin}. Give a folder or an http(s) address with no query, "
            "and percent-encode any punctuation in a password."
        )
    login = (unquote(parts.username), unquote(parts.password or "")) if parts.username else _login(server_id)
    url = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    return Repository(origin, url, login=login, proxy_options=_proxy_options())


def _settings_files() -> list[Path]:
    """The user's file, then Maven's global one."""
    homes = [Path(os.environ[name]) for name in ("MAVEN_HOME", "M2_HOME") if os.environ.get(name)]
    if maven := shutil.which("mvn"):
        homes.append(Path(maven).resolve().parents[1])
    global_files = [path for home in homes if os.access(path := home / "conf" / "settings.xml", os.R_OK)]
    return [path for path in [Path.home() / ".m2" / "settings.xml", *global_files[:1]] if path.is_file()]


def _entries(section: str) -> list[Entry]:
    entries = []
    for path in _settings_files():
        try:
            root = ElementTree.parse(path).getroot()
        except (ElementTree.ParseError, OSError) as error:
            raise SetupError(f"Cannot read Maven's settings in {path}: {error}. Mend the file.") from None
        for element in root.iterfind(f"{{*}}{section}/*"):
            values = {child.tag.rpartition("}")[2]: (child.text or "").strip() for child in element}
            entries.append(values | {"file": str(path)})
    return entries


def _expand(entry: Entry, key: str) -> str:
    def value(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise SetupError(f"{entry['file']} uses the environment variable {match[1]}, which is not set. Set it.")
        return os.environ[match[1]]

    return re.sub(r"\$\{env\.(\w+)\}", value, entry.get(key, "").replace("${user.home}", str(Path.home())))


def _central_mirror() -> Entry | None:
    """As in Maven, a mirror of exactly 'central' beats any pattern, and then the first match wins."""
    mirrors = _entries("mirrors")
    exact = [mirror for mirror in mirrors if mirror.get("mirrorOf") == "central"]
    return next(iter(exact or [mirror for mirror in mirrors if _covers_central(mirror.get("mirrorOf", ""))]), None)


def _covers_central(mirror_of: str) -> bool:
    patterns = {pattern.strip() for pattern in mirror_of.split(",")}
    return "!central" not in patterns and bool(patterns & {"central", "*", "external:*"})


def _login(server_id: str | None) -> tuple[str, str] | None:
    server = next((entry for entry in _entries("servers") if server_id and entry.get("id") == server_id), None)
    if server is None or "username" not in server:
        return None
    password = _expand(server, "password")
    if re.fullmatch(r"\{.+\}", password):
        raise SetupError(
            f"The password of server '{server_id}' in {server['file']} is encrypted, which only Maven can read. "
            "Write it as ${env.NAME}, or set DEFAULT_ARTIFACT_REPOSITORY to the mirror's address with its login."
        )
    return _expand(server, "username"), password


def _proxy_options() -> tuple[str, ...]:
    proxy = next((entry for entry in _entries("proxies") if _expand(entry, "active") != "false"), None)
    if proxy is None:
        return ()
    host, port = _expand(proxy, "host"), _expand(proxy, "port") or "8080"
    options = [f"-D{scheme}.proxy{part}" for scheme in ("http", "https") for part in (f"Host={host}", f"Port={port}")]
    if direct := _expand(proxy, "nonProxyHosts"):
        options.append(f"-Dhttp.nonProxyHosts={direct}")
    return tuple(options)
