"""Every RPC and every HTTP route, with no token, a wrong one and each role."""

import base64

import pytest

from obverse.errors import StateError
from obverse.rpc.transport import SERVICE
from obverse.v1 import optimizer_pb2 as pb
from obverse_server import Server
from obverse_server.api.roles import ROLES
from obverse_server.web import http_server
from tests.api.calling import ACCESS, TOKENS, over_grpc, over_http, rpc_path
from tests.studies import finish, spec

# The least role that each needs. Whoever adds an RPC or a route has to decide here.
RPCS = {
    "GetStudy": "read",
    "ListStudies": "read",
    "GetTrial": "read",
    "ListTrials": "read",
    "ListBestTrials": "read",
    "ListJumps": "read",
    "ListWorkers": "read",
    "CreateStudy": "work",
    "Ask": "work",
    "Tell": "work",
    "Heartbeat": "work",
    "HandBack": "work",
    "PauseStudy": "admin",
    "ResumeStudy": "admin",
    "ExtendStudy": "admin",
    "QueueTrials": "admin",
    "ImportTrials": "admin",
    "DeleteStudy": "admin",
    "ListChanges": "read",
    "GetFit": "read",
    "ExplainStudy": "read",
    "IntroduceModel": "work",
    "WithdrawFailures": "work",
    "StopStudy": "admin",
    "ReviseStudy": "admin",
    "DiscardTrials": "admin",
    "RetryTrials": "admin",
    "SettleModel": "admin",
}
PAGES = {
    "/healthz": None,
    "/metrics": "read",
    "/": "read",
    "/plotly.min.js": "read",
    "/view/studies": "read",
    "/view/study": "read",
    "/view/trials": "read",
    "/view/findings": "read",
    "/trials.csv": "read",
}
QUERY = "?study=s&first=1&last=5"
ADMITTED = {"read": {"read", "work", "admin"}, "work": {"work", "admin"}, "admin": {"admin"}}
CALLERS = {"nobody": None, "stranger": "hush-x-0000", **TOKENS}
HTTP_STATUS = {"UNAUTHENTICATED": 401, "PERMISSION_DENIED": 403}
EVERY_RPC = [method.name for method in SERVICE.methods]


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A server with a finished study `s`, and as `app` the very application that it serves."""
    apps, build = [], http_server.application
    db = tmp_path_factory.mktemp("roles") / "obverse.db"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(http_server, "application", lambda *a: apps.append(build(*a)) or apps[-1])
        with Server(db, listen="127.0.0.1:0", http="127.0.0.1:0", access=ACCESS) as server:
            patch.undo()
            (server.app,) = apps
            finish(server.client().create_study(spec(budget=10)))
            yield server


def refusal(caller, needed):
    if needed is None or caller in ADMITTED[needed]:
        return None
    return "PERMISSION_DENIED" if caller in TOKENS else "UNAUTHENTICATED"


def bearer(token):
    return token and f"Bearer {token}"


def basic(token):
    return token and "Basic " + base64.b64encode(f"anyone:{token}".encode()).decode()


def test_the_tables_hold_every_rpc_and_route(guarded):
    assert set(RPCS) == set(EVERY_RPC)
    served = {(verb, r.path) for r in guarded.app.routes for verb in r.methods - {"HEAD"}}
    assert served == {("POST", rpc_path(name)) for name in RPCS} | {("GET", p) for p in PAGES}


@pytest.mark.parametrize("name", EVERY_RPC)
def test_an_rpc_admits_its_roles_and_no_others(guarded, name):
    before = guarded.client().study("s").status()
    for caller, token in CALLERS.items():
        expected, request = refusal(caller, RPCS[name]), getattr(pb, f"{name}Request")()
        if "study" in request.DESCRIPTOR.fields_by_name:
            request.study = "s" if expected else "absent"
        body = request.SerializeToString()
        code, details = over_grpc(guarded.address, rpc_path(name), bearer(token), body)
        status, text = over_http(guarded.http_address, "POST", rpc_path(name), bearer(token), body)
        if expected:
            assert (code, status) == (expected, HTTP_STATUS[expected]), caller
        else:
            answers = ("OK", 200), ("NOT_FOUND", 404), ("INVALID_ARGUMENT", 400)
            assert (code, status) in answers, caller
        assert b"hush" not in details + text
    assert guarded.client().study("s").status() == before


@pytest.mark.parametrize("scheme", [bearer, basic])
@pytest.mark.parametrize("path", PAGES)
def test_a_page_admits_its_roles_and_no_others(guarded, path, scheme):
    for caller, token in CALLERS.items():
        expected = HTTP_STATUS.get(refusal(caller, PAGES[path]), 200)
        for verb in ("GET", "HEAD") if expected != 200 else ("GET",):
            status, text = over_http(guarded.http_address, verb, path + QUERY, scheme(token))
            assert status == expected, (caller, verb)
            assert b"hush" not in text


def test_the_password_that_a_browser_keeps_is_good_for_no_rpc(guarded):
    password = basic(TOKENS["admin"])
    for name in EVERY_RPC:
        assert over_http(guarded.http_address, "POST", rpc_path(name), password, b"")[0] == 401


@pytest.mark.parametrize(
    ("header", "admitted"),
    [
        ("bearer {}", True),
        ("Bearer   {}", True),
        ("{}", False),
        ("Token {}", False),
        ("Bearer", False),
        ("Bearer {:.6}", False),
        ("Bearer {}0", False),
        ("Bearer " + TOKENS["read"].upper(), False),
    ],
)
def test_only_the_whole_token_will_do(guarded, header, admitted):
    header, path = header.format(TOKENS["read"]), rpc_path("ListStudies")
    code, _ = over_grpc(guarded.address, path, header)
    status, _ = over_http(guarded.http_address, "POST", path, header, b"")
    assert (code, status) == (("OK", 200) if admitted else ("UNAUTHENTICATED", 401))


def test_grpcs_health_check_needs_no_token(guarded):
    assert over_grpc(guarded.address, "/grpc.health.v1.Health/Check", None)[0] == "OK"


def test_an_rpc_without_a_role_stops_the_server_from_starting(tmp_path, monkeypatch):
    monkeypatch.delitem(ROLES, "ListJumps")
    with pytest.raises(StateError, match="ListJumps has no role"):
        Server(tmp_path / "obverse.db")
