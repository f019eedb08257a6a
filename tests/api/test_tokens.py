"""Where tokens come from, when they are required, and where they must never go."""

import json
import traceback

import pytest

from obverse import connect
from obverse.errors import AuthenticationError, InvalidInputError, PermissionDeniedError
from obverse_server import Server
from obverse_server.api.access import Role, read_tokens
from obverse_server.cli import serve
from tests.api.calling import ACCESS, TOKENS
from tests.processes import ServerProcess, obverse
from tests.studies import spec

FILE = "# Für die Gruppe\nread hush-1  # Grafana\n\nwork\thush+2/=\n  ADMIN hush#3\n"


@pytest.mark.parametrize(
    "saved",
    [
        FILE.encode(),
        FILE.rstrip().encode(),
        FILE.replace("\n", "\r\n").encode("utf-8-sig"),
        FILE.replace("\n", "\r").encode(),
        FILE.replace(" ", "\xa0").encode(),
        FILE.encode("utf-16"),
        FILE.encode("utf-16-be"),
        FILE.encode("cp1252") + b"\x1a",
    ],
)
def test_a_token_file_is_read_however_it_was_saved(tmp_path, saved):
    (tmp_path / "tokens").write_bytes(saved)
    expected = {"hush-1": Role.READ, "hush+2/=": Role.WORK, "hush#3": Role.ADMIN}
    assert read_tokens(tmp_path / "tokens") == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("hush", "write read, work or admin"),
        ("hush admin", "write read, work or admin"),
        ("admin=hush", "write read, work or admin"),
        ("admin =hush", "write read, work or admin"),
        ("admin hush hush", "write read, work or admin"),
        ("admin #hush", "write read, work or admin"),
        ('admin "hush"', "write the token without quotes"),
        ("admin hush\u200b", "a token is printable ASCII"),
        ("admin hush-1", "this token already has another role"),
    ],
)
def test_a_bad_line_is_numbered_and_never_quoted(tmp_path, monkeypatch, line, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tokens").write_text(f"read hush-1\n{line}\n", encoding="utf-8")
    with pytest.raises(InvalidInputError, match=f"^tokens: line 2: {message}") as caught:
        read_tokens((tmp_path / "tokens").relative_to(tmp_path))
    assert "hush" not in str(caught.value)


def test_an_empty_file_does_not_open_the_server(tmp_path):
    (tmp_path / "tokens").write_text("# admin hush\n")
    with pytest.raises(InvalidInputError, match="holds no token"):
        read_tokens(tmp_path / "tokens")


def test_a_token_given_in_place_of_the_file_is_not_repeated(tmp_path):
    with pytest.raises(InvalidInputError, match=r"^--tokens takes a file of tokens: No such"):
        read_tokens(tmp_path / "hush")


def test_the_environments_token_is_an_admin_beside_the_files(tmp_path, monkeypatch):
    (tmp_path / "tokens").write_text("read hush-1\n")
    monkeypatch.setenv("OBVERSE_TOKEN", "hush-2\r\n")
    access = serve.access(tmp_path / "tokens")
    access.require(Role.ADMIN, "Bearer hush-2")
    with pytest.raises(PermissionDeniedError, match="needs the work role, and the token has read"):
        access.require(Role.WORK, "Bearer hush-1")
    monkeypatch.setenv("OBVERSE_TOKEN", " ")
    assert serve.access(None).open


# A Server binds nothing until it is entered, and none of these is.
@pytest.mark.parametrize("side", ["listen", "http"])
@pytest.mark.parametrize("host", ["0.0.0.0", "[::]", "192.0.2.1", "localhost.example"])
def test_listening_beyond_loopback_takes_a_token_or_insecure(tmp_path, side, host):
    addresses = {"listen": "127.0.0.1:0", "http": "127.0.0.1:0", side: f"{host}:0"}
    with pytest.raises(InvalidInputError, match=r"OBVERSE_TOKEN.*--insecure"):
        Server(tmp_path / "db", **addresses)
    assert not list(tmp_path.iterdir())
    Server(tmp_path / "db", **addresses, access=ACCESS)
    Server(tmp_path / "db", **addresses, insecure=True)


def test_serve_refuses_before_it_starts(tmp_path, monkeypatch):
    monkeypatch.setattr(Server, "__enter__", lambda _: pytest.fail("it would have listened"))
    monkeypatch.setattr(serve, "_tune_process", lambda: None)
    with pytest.raises(InvalidInputError, match=r"anyone who can reach 0\.0\.0\.0:0"):
        serve.serve(listen="0.0.0.0:0", db=str(tmp_path / "db"))


@pytest.mark.parametrize(
    ("token", "error"),
    [
        (None, AuthenticationError),
        ("hush-wrong", AuthenticationError),
        (TOKENS["read"], PermissionDeniedError),
    ],
)
def test_a_wrong_token_is_tried_once(tmp_path, token, error):
    codes = []
    with Server(tmp_path / "db", listen="127.0.0.1:0", access=ACCESS) as server:
        server._service.observe = lambda method, code, seconds: codes.append(code)
        twice = f"{server.address},{server.address}"
        with connect(twice, token=token, patience=60) as client, pytest.raises(error) as caught:
            client.create_study(spec())
    assert codes == [error.code]
    assert "hush" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("token", ["hush hush", "hush\nhush", "hüsh-hush"])
def test_a_token_that_no_header_can_carry_is_refused_unquoted(server, token):
    with pytest.raises(InvalidInputError, match="printable ASCII") as caught:
        connect(str(server.address), token=token)
    assert "hush" not in str(caught.value)


STUDY = """
name = "s"
budget = 4
algorithm = { name = "ode", population = 4 }
variables.x = { min = -5, max = 5 }
objectives.f = "minimize"

[simulator]
command = ["sh", "-c", "env | tee seen >&2; test {{trial_id}} != 2 && echo f = {{x}}"]
env.COPY = "<${OBVERSE_TOKEN}>"
keep_completed = 4
"""


def test_no_token_reaches_a_log_the_database_or_a_simulator(tmp_path):
    (tmp_path / "tokens").write_text(f"work {TOKENS['work']}\n")
    (out := tmp_path / "out").mkdir()
    (out / "study.toml").write_text(STUDY)
    admin = {"OBVERSE_TOKEN": TOKENS["admin"]}
    tokens = "--tokens", tmp_path / "tokens"
    with ServerProcess(out / "db", *tokens, log=out / "log", env=admin) as server:
        work = "work", out / "study.toml", "--server", server.address
        refused = obverse(*work, "--token", "hush-wrong", check=False)
        worked = obverse(*work, env={"OBVERSE_TOKEN": TOKENS["work"]})
        with connect(server.address, token=TOKENS["admin"]) as client:
            trials = client.study("s").history()
    assert refused.stderr == "obverse: the token is not one of this server's\n"
    assert [trial.state for trial in trials].count("failed") == 1
    assert ["COPY=<>" in seen.read_text() for seen in out.rglob("seen")] == [True] * 4
    files = b"".join(path.read_bytes() for path in out.rglob("*") if path.is_file())
    assert b"hush" not in files + json.dumps([worked.stdout, worked.stderr]).encode()
