import base64
import json
import logging
import ssl
from contextlib import closing
from http.client import HTTPConnection

import pytest
import trustme
from prometheus_client.parser import text_string_to_metric_families
from starlette.requests import Request

from obverse import limits
from obverse.errors import PermissionDeniedError, UnavailableError
from obverse.rpc.address import Address
from obverse.v1 import optimizer_pb2 as pb
from obverse_server import Server
from obverse_server.api.access import Access, Role
from obverse_server.api.listener import Tls
from obverse_server.storage.sqlite import SqliteDatabase
from obverse_server.web.origins import Origins
from tests.processes import eventually
from tests.studies import spec
from tests.web.http_client import JSON, RPC, call, get, send


def metric(server, name, **labels):
    families = text_string_to_metric_families(get(server, "/metrics").body.decode())
    samples = (sample for family in families for sample in family.samples)
    return next((s.value for s in samples if (s.name, s.labels) == (name, labels)), None)


def test_json_alone_finishes_a_study(server, client):
    definition = {
        "name": "s",
        "budget": 6,
        "algorithm": {"name": "de", "settings": {"population": 5}},
        "variables": [{"name": "x", "min": 0, "max": 1}],
        "objectives": [{"name": "f", "goal": "GOAL_MINIMIZE"}],
    }
    assert call(server, "CreateStudy", {"spec": definition}).json["created"] is True
    told = []
    for _ in range(6):
        (trial,) = call(server, "Ask", {"study": "s", "byName": True}).json["trials"]
        told.append(trial["params"]["x"])
        result = {"trialId": trial["id"], "outputs": {"f": told[-1]}}
        reply = call(server, "Tell", {"study": "s", "results": [result]}).json
    assert reply["finished"] and reply["receipts"][0]["verdict"] == "VERDICT_ACCEPTED"
    assert call(server, "Ask", {"study": "s"}).json["outcome"] == "ASK_OUTCOME_FINISHED"
    assert client.study("s").best().outputs == {"f": min(told)}


def test_binary_messages_are_answered_in_kind(server, client):
    client.create_study(spec())
    request = pb.AskRequest(study="s", count=2).SerializeToString()
    reply = call(server, "Ask", request, {"Content-Type": "application/proto"})
    assert [trial.id for trial in pb.AskResponse.FromString(reply.body).trials] == [1, 2]


def test_errors_take_connects_form(server):
    refusals = [
        (call(server, "GetStudy", {"study": "s"}), 404, "not_found", "no study named 's'"),
        (call(server, "Ask", "{"), 400, "invalid_argument", "not JSON"),
        (call(server, "Tel", {}), 404, "unimplemented", "OptimizerService/Tell'?"),
        (get(server, RPC + "Ask"), 405, "unimplemented", "takes POST"),
        (send(server, "POST", RPC + "Ask", "{}"), 415, "invalid_argument", "application/json"),
        (call(server, "Ask", {}, {"Content-Type": "text/plain"}), 415, "invalid_argument", "plain"),
        (call(server, "Ask", {}, {"Content-Encoding": "br"}), 415, "unimplemented", "compressed"),
        (call(server, "Ask", {}, {"Connect-Timeout-Ms": "1s"}), 400, "invalid_argument", "whole"),
        (call(server, "Tell", " " * 2 * limits.MESSAGE_BYTES), 413, "resource_exhausted", "limit"),
    ]
    for reply, status, code, said in refusals:
        assert (reply.status, reply.json["code"]) == (status, code)
        assert said in reply.json["message"]


def waiting_ask(server, client):
    """A connection whose ask the server is holding."""
    study = client.create_study(spec())
    study.pause()
    connection = HTTPConnection(*server.http_address, timeout=60)
    ask = {"study": "s", "waitSeconds": 60, "worker": "w"}
    connection.request("POST", RPC + "Ask", json.dumps(ask), JSON)
    eventually(study.workers)
    return connection


def test_an_ask_whose_client_hangs_up_leases_nothing(server, client):
    waiting_ask(server, client).close()
    eventually(lambda: metric(server, "obverse_calls_total", method="Ask", code="CANCELLED"), 30)
    study = client.study("s")
    study.resume()
    assert [(trial.id, trial.attempt) for trial in study.ask()] == [(1, 1)]


def test_a_call_ends_at_its_deadline(server, client):
    client.create_study(spec()).pause()
    reply = call(server, "Ask", {"study": "s", "waitSeconds": 60}, {"Connect-Timeout-Ms": "20"})
    assert (reply.status, reply.json["code"]) == (504, "deadline_exceeded")


def test_stopping_tells_a_waiting_ask_to_retry(tmp_path, caplog):
    with Server(tmp_path / "db", http="127.0.0.1:0") as server:
        connection = waiting_ask(server, server.client())
    with closing(connection):
        assert connection.getresponse().status == 503
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_metrics_count_calls_trials_and_leases(server, client, tmp_path):
    name = 'a "b" \\ c'
    study = client.create_study(spec(name=name))
    first, second, _ = study.ask(3)
    study.tell(first, 1.0)
    study.fail(second, "crashed")
    study.ask(1, lease=0.01)
    eventually(lambda: metric(server, "obverse_expired_leases_total", study=name))
    for state in ("completed", "failed", "running"):
        assert metric(server, "obverse_trials", study=name, state=state) == 1
    assert metric(server, "obverse_trials", study=name, state="pending") == study.status().pending
    assert metric(server, "obverse_calls_total", method="Tell", code="OK") == 2
    assert metric(server, "obverse_call_duration_seconds_count", method="Tell") == 2
    with Server(tmp_path / "other.db", http="127.0.0.1:0") as other:
        assert metric(other, "obverse_calls_total", method="Tell", code="OK") is None


def test_health_tells_an_active_server_from_a_standby(server, tmp_path, monkeypatch):
    def taken(self):
        raise UnavailableError("another server is active")

    assert get(server, "/healthz")[::2] == (200, b'{"status":"active"}')
    monkeypatch.setattr(SqliteDatabase, "writer", taken)
    with Server(tmp_path / "other.db", http="127.0.0.1:0") as standby:
        assert get(standby, "/healthz")[::2] == (503, b'{"status":"standby"}')
        assert (metric(server, "obverse_active"), metric(standby, "obverse_active")) == (1, 0)
        assert get(standby, "/view/studies").json["message"] == "another server is active"


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"},
        {"Host": "other.example", "Origin": "http://other.example"},
    ],
)
def test_another_origin_can_neither_drive_nor_read(server, client, headers):
    client.create_study(spec())
    assert call(server, "DeleteStudy", {"study": "s"}, headers).status == 403
    assert {get(server, path, headers).status for path in ("/", "/view/studies")} == {403}
    assert len(client.studies()) == 1


def test_a_link_from_another_site_opens_the_page_and_nothing_else(server):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert get(server, "/", link).status == 200
    assert get(server, "/trials.csv", link, study="s").status == 403
    assert (
        call(server, "ListStudies", {}, {"Origin": f"http://{server.http_address}"}).status == 200
    )


@pytest.mark.parametrize(
    ("listening", "guarded", "ours", "foreign"),
    [
        ("127.0.0.1", False, ["LocalHost:9", "[::1]:9"], ["node7", "127.0.0.1.other.example"]),
        ("0.0.0.0", False, ["192.0.2.1:9", "node7", "me.lab.example"], ["node7.other.example"]),
        ("0.0.0.0", True, ["any.example"], []),
    ],
)
def test_the_names_that_a_server_answers_to(listening, guarded, ours, foreign, monkeypatch):
    def named(host):
        return Request({"type": "http", "headers": [(b"host", host.encode())]})

    monkeypatch.setattr("socket.getfqdn", lambda: "me.lab.example")
    origins = Origins(Address(listening, 9), guarded)
    for host in ours:
        origins.check(named(host))
    for host in foreign:
        with pytest.raises(PermissionDeniedError, match="does not answer to the Host"):
            origins.check(named(host))


def test_a_browsers_password_reads_pages_and_makes_no_call(tmp_path):
    def basic(token):
        return {"Authorization": "Basic " + base64.b64encode(f"me:{token}".encode()).decode()}

    with Server(tmp_path / "db", http="127.0.0.1:0", access=Access({"a:b": Role.ADMIN})) as server:
        for wrong in ({}, basic("b"), {"Authorization": "Basic \xe5="}):
            refused = get(server, "/", wrong)
            assert refused.status == 401
            assert refused.headers["WWW-Authenticate"].startswith("Basic ")
        assert get(server, "/view/studies", basic("a:b")).json == {"studies": []}
        assert call(server, "ListStudies", {}, basic("a:b")).status == 401
        assert call(server, "ListStudies", {}, {"Authorization": "Bearer a:b"}).status == 200
        assert get(server, "/healthz").status == 200


def test_mutual_tls_admits_only_a_client_with_a_certificate(tmp_path):
    authority, pair, trusted = trustme.CA(), tmp_path / "server.pem", tmp_path / "ca.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pair)
    authority.cert_pem.write_to_path(trusted)
    context = ssl.create_default_context(cafile=trusted)
    with Server(tmp_path / "db", http="127.0.0.1:0", tls=Tls(pair, pair, trusted)) as server:
        with pytest.raises(OSError):
            send(server, "GET", "/healthz", tls=context)
        authority.issue_cert("worker.example").configure_cert(context)
        assert send(server, "GET", "/healthz", tls=context).status == 200
