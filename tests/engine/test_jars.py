import base64
import functools
import http.server
import socket
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pyspark
import pytest

from liqstress.engine import ivy, jars, machine
from liqstress.engine.jars import delta_coordinate, delta_jars
from liqstress.engine.maven import choose_repository
from liqstress.errors import SetupError

MODULE = f"delta-spark_{pyspark.__version__[:3]}_2.13"
SET = ["delta-kernel-api-4.4.1.jar", f"{MODULE}-4.4.1.jar", "delta-storage-4.4.1.jar"]


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("LIQSTRESS_JARS", "DEFAULT_ARTIFACT_REPOSITORY", "M2_HOME"):
        monkeypatch.delenv(name, raising=False)
    for name, folder in {"HOME": ".", "XDG_CACHE_HOME": "cache", "MAVEN_HOME": "maven"}.items():
        monkeypatch.setenv(name, str(tmp_path / folder))
    write(tmp_path / "maven/conf/settings.xml", "<settings/>")
    return tmp_path


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def write_jars(folder, names):
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        with zipfile.ZipFile(folder / name, "w") as jar:
            jar.writestr("name", name)
    return str(folder)


def write_settings(path, body):
    write(path, f'<settings xmlns="urn:maven-settings">{body}</settings>')


def mirrors(*rows):
    cells = (f"<mirror><id>{name}</id><mirrorOf>{of}</mirrorOf><url>{url}</url></mirror>" for name, of, url in rows)
    return f"<mirrors>{''.join(cells)}</mirrors>"


def server(password):
    return f"<servers><server><id>corp</id><username>ann</username><password>{password}</password></server></servers>"


@pytest.fixture
def repository(java, home):
    """It lacks hadoop-client-api, so a fetch succeeds only if Spark's own modules are left out."""
    needs = {MODULE: ["delta-storage", "delta-kernel-api"], "delta-storage": ["hadoop-client-api"]}
    for name in (MODULE, "delta-storage", "delta-kernel-api"):
        coordinate = "<groupId>io.delta</groupId><artifactId>{}</artifactId><version>4.4.1</version>".format
        dependencies = "".join(f"<dependency>{coordinate(other)}</dependency>" for other in needs.get(name, []))
        folder = home / "repository/io/delta" / name / "4.4.1"
        pom = f"<project>{coordinate(name)}<dependencies>{dependencies}</dependencies></project>"
        write(folder / f"{name}-4.4.1.pom", pom)
        write_jars(folder, [f"{name}-4.4.1.jar"])
    return home / "repository"


@pytest.fixture
def guarded_mirror(repository):
    class Handler(http.server.SimpleHTTPRequestHandler):
        def send_head(self):
            if self.headers["Authorization"] == "Basic " + base64.b64encode(b"ann:s3&cret").decode():
                return super().send_head()
            self.send_response(401)
            self.send_header("WWW-Authenticate", 'Basic realm="Our Repository"')
            self.end_headers()

        def log_message(self, *args):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=repository)) as mirror:
        threading.Thread(target=mirror.serve_forever, args=(0.01,), daemon=True).start()
        yield f"127.0.0.1:{mirror.server_port}"
        mirror.shutdown()


def names(paths):
    return [path.name for path in paths]


def test_racing_fetches_publish_one_set_which_then_needs_no_repository(home, repository):
    with ThreadPoolExecutor() as pool:
        first, second = pool.map(lambda _: delta_jars(repository=str(repository)), range(2))
    assert names(first) == SET
    assert first == second == delta_jars(repository=str(home / "gone"))
    assert list((home / "cache/liqstress/jars").iterdir()) == [first[0].parent]

    first[0].write_text("cut short")
    assert all(zipfile.is_zipfile(jar) for jar in delta_jars(repository=str(repository)))


def test_maven_mirror_is_used_with_its_login(home, guarded_mirror, monkeypatch):
    monkeypatch.setenv("CORP_PASSWORD", "s3&cret")
    body = mirrors(("corp", "*", f"http://{guarded_mirror}/")) + server("${env.CORP_PASSWORD}")
    write_settings(home / ".m2/settings.xml", body)
    assert names(delta_jars()) == SET
    assert not [path for path in home.rglob("*") if path.is_file() and b"s3&" in path.read_bytes()]


def test_ivy_settings_are_used(home, repository):
    resolver = f'<ibiblio name="own" m2compatible="true" root="{repository.as_uri()}"/>'
    text = f'<ivysettings><settings defaultResolver="own"/><resolvers>{resolver}</resolvers></ivysettings>'
    write(home / "ivy.xml", text)
    assert names(delta_jars(ivy_settings=str(home / "ivy.xml"))) == SET


def test_wrong_login_is_reported_without_being_shown(guarded_mirror):
    with pytest.raises(SetupError, match="refused access") as raised:
        delta_jars(repository=f"http://ann:hunter2@{guarded_mirror}/")
    assert guarded_mirror in str(raised.value)
    assert "hunter2" not in str(raised.value)


def test_empty_repository_names_coordinate_and_remedy_and_caches_nothing(java, home):
    with pytest.raises(SetupError, match=rf"(?s)io.delta:{MODULE}:4.4.1.*does not hold.*liqstress jars --to"):
        delta_jars(repository=write_jars(home / "empty", []))
    assert not list((home / "cache/liqstress/jars").iterdir())


@pytest.mark.parametrize(("listens", "cause"), [(False, "refused the connection"), (True, "gave no answer")])
def test_dead_mirror_is_reported(java, listens, cause, monkeypatch):
    with socket.socket() as mirror:
        mirror.bind(("127.0.0.1", 0))
        if listens:
            mirror.listen()
            monkeypatch.setattr(ivy, "SILENCE_SECONDS", 1)
        with pytest.raises(SetupError, match=cause):
            delta_jars(repository=f"http://127.0.0.1:{mirror.getsockname()[1]}/")


def test_sparks_own_delta_beats_a_local_folder(home, monkeypatch):
    monkeypatch.setattr(jars, "spark_jars", lambda: [home / name for name in SET])
    assert delta_jars(str(home / "absent")) == []


def test_local_folder_comes_from_the_setting_then_the_variable(home, monkeypatch):
    prefixed = [f"io.delta_{name}" for name in SET]
    monkeypatch.setenv("LIQSTRESS_JARS", write_jars(home / "variable", prefixed))
    assert names(delta_jars()) == prefixed
    assert names(delta_jars(write_jars(home / "setting", SET))) == SET


@pytest.mark.parametrize(
    ("held", "fault"),
    [(SET[:2], "lacks delta-storage"), ([*SET, "delta-spark_2.12-3.2.0.jar"], "3.2.0.jar, built for another Spark")],
)
def test_wrong_local_folder_is_refused(home, held, fault):
    with pytest.raises(SetupError, match=fault):
        delta_jars(write_jars(home / "jars", held))


@pytest.mark.parametrize(
    ("rules", "chosen"),
    [
        (["*", "central"], "file:///1"),
        (["*,!central", "external:*"], "file:///1"),
        (["snapshots, central", "*"], "file:///0"),
        (["external:http:*", "snapshots"], None),
    ],
)
def test_mirror_rules(home, rules, chosen):
    write_settings(home / ".m2/settings.xml", mirrors(*((n, rule, f"file:///{n}") for n, rule in enumerate(rules))))
    assert choose_repository(None, None).url == chosen


def test_order_of_repositories(home, monkeypatch):
    write_settings(home / "maven/conf/settings.xml", mirrors(("a", "*", "file:///global")))
    assert choose_repository(None, None).url == "file:///global"
    write_settings(home / ".m2/settings.xml", mirrors(("b", "*", "file:///user")))
    assert choose_repository(None, None).url == "file:///user"
    monkeypatch.setenv("DEFAULT_ARTIFACT_REPOSITORY", "file:///variable")
    assert choose_repository(None, None).url == "file:///variable"
    assert choose_repository("file:///setting", None).url == "file:///setting"


def test_first_active_proxy_is_passed_to_java(home):
    off = "<proxy><active>false</active><host>off.invalid</host></proxy>"
    on = "<proxy><host>on.invalid</host><port>3128</port></proxy>"
    write_settings(home / ".m2/settings.xml", f"<proxies>{off}{on}</proxies>")
    assert {"-Dhttps.proxyHost=on.invalid", "-Dhttps.proxyPort=3128"} <= set(
        choose_repository(None, None).proxy_options
    )


@pytest.mark.parametrize(
    ("extra", "fault"), [(server("{abc=}"), "encrypted"), (server("${env.NO_SUCH}"), "NO_SUCH"), ("<", "Cannot read")]
)
def test_unusable_maven_settings_are_named(home, extra, fault):
    write_settings(home / ".m2/settings.xml", mirrors(("corp", "*", "file:///corp")) + extra)
    with pytest.raises(SetupError, match=fault):
        choose_repository(None, None)


@pytest.mark.parametrize(
    ("spark", "scala", "module"),
    [
        ("3.5.0", "2.12", "delta-spark_2.12:3.2.0"),
        ("3.5.1.7.3.1.0-197", "2.12", "delta-spark_2.12:3.2.0"),
        ("3.5.10", "2.13", "delta-spark_2.13:3.3.3"),
        ("4.0.0", "2.13", "delta-spark_2.13:4.0.1"),
        ("4.0.1", "2.13", "delta-spark_4.0_2.13:4.4.1"),
        ("4.2.0", "2.13", "delta-spark_4.2_2.13:4.4.1"),
    ],
)
def test_each_spark_has_its_delta(home, spark, scala, module):
    assert delta_coordinate(spark, [home / f"spark-core_{scala}-{spark}.jar"]) == f"io.delta:{module}"


@pytest.mark.parametrize("version", ["4.2.1", "4.3.0"])
def test_a_spark_that_no_delta_is_built_for(version):
    with pytest.raises(SetupError, match=f"No Delta Lake.*Spark {version}.*pip install"):
        delta_coordinate(version)


@pytest.mark.parametrize(
    ("version", "fault"), [(None, "no bin/java"), ("1.8.0_392", "Java 8,"), ("11.0.2", "Java 11,"), ("26", "Java 26,")]
)
def test_unusable_java(home, version, fault, monkeypatch):
    monkeypatch.setenv("JAVA_HOME", str(home))
    if version:
        write(home / "bin/java", f"#!/bin/sh\necho 'openjdk version \"{version}\"' >&2\n")
        (home / "bin/java").chmod(0o700)
    with pytest.raises(SetupError, match=f"{fault}.*Install Java 17"):
        machine.java_command()
