"""TLS and mutual TLS, on gRPC and on HTTP."""

import http.client
import ssl
from contextlib import ExitStack

import pytest

from obverse import ObverseError, connect
from obverse.errors import AuthenticationError, InvalidInputError
from obverse_server import Server
from obverse_server.api.listener import Tls
from tests.api.calling import ACCESS, TOKENS, over_http, rpc_path
from tests.api.certificates import Certificates
from tests.processes import ServerProcess, obverse
from tests.studies import finish, spec


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("ours"))


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("theirs"), name="another-machine")


@pytest.fixture(scope="module")
def servers(tmp_path_factory, ours, theirs):
    kinds = {"plain": None, "tls": ours.tls, "mutual": ours.mutual, "misnamed": theirs.tls}
    folder, anywhere = tmp_path_factory.mktemp("servers"), "127.0.0.1:0"
    with ExitStack() as stack:
        yield {
            kind: stack.enter_context(
                Server(folder / kind, listen=anywhere, http=anywhere, access=ACCESS, tls=tls)
            )
            for kind, tls in kinds.items()
        }


def context(ca, tls_cert=None, tls_key=None):
    made = ssl.create_default_context(cafile=ca)
    if tls_cert:
        made.load_cert_chain(tls_cert, tls_key)
    return made


def list_over_http(server, tls, token=TOKENS["read"]):
    path = rpc_path("ListStudies")
    return over_http(server.http_address, "POST", path, f"Bearer {token}", b"", tls)[0]


@pytest.mark.parametrize("kind", ["tls", "mutual"])
def test_the_right_certificates_work_and_do_not_replace_a_token(servers, ours, kind):
    server, own = servers[kind], ours.client if kind == "mutual" else {}
    with connect(str(server.address), token=TOKENS["work"], tls_ca=ours.ca, **own) as client:
        assert len(finish(client.create_study(spec(budget=10)))) == 10
    with (
        connect(str(server.address), tls_ca=ours.ca, **own) as client,
        pytest.raises(AuthenticationError),
    ):
        client.studies()
    assert list_over_http(server, context(ours.ca, **own)) == 200
    assert list_over_http(server, context(ours.ca, **own), token="wrong") == 401


@pytest.mark.parametrize(
    ("kind", "trusted", "shown", "message"),
    [
        ("tls", "theirs", None, "not signed by an authority that this client trusts"),
        ("misnamed", "theirs", None, "its certificate is not for the name 127.0.0.1"),
        ("tls", None, None, "it hung up; if it uses TLS, give --tls-ca or --tls"),
        ("plain", "ours", None, "it does not use TLS"),
        ("mutual", "ours", None, "it hung up; if it wants a client certificate, give --tls-cert"),
        ("mutual", "ours", "theirs", "it hung up; it may not trust this client's certificate"),
    ],
)
def test_a_mismatch_is_refused_and_explained_in_one_line(
    request, servers, kind, trusted, shown, message
):
    server = servers[kind]
    ca = trusted and request.getfixturevalue(trusted).ca
    own = request.getfixturevalue(shown).client if shown else {}
    with (
        connect(str(server.address), token="hush", connect_timeout=0, tls_ca=ca, **own) as client,
        pytest.raises(ObverseError) as caught,
    ):
        client.studies()
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)
    with pytest.raises((OSError, http.client.HTTPException)):
        list_over_http(server, ca and context(ca, **own))


def test_a_clients_bad_files_are_named_before_it_connects(servers, ours, theirs, tmp_path):
    certificate, key = ours.client.values()
    for files, message in [
        ({"tls_ca": tmp_path / "absent.pem"}, "absent.pem: No such file"),
        ({"tls_ca": __file__}, "test_tls.py: is not in PEM form"),
        ({"tls_ca": key}, "client.key: holds no certificate"),
        ({"tls_cert": certificate}, "one is missing"),
        ({"tls_cert": key, "tls_key": certificate}, "are not a PEM certificate and its"),
        ({"tls_cert": certificate, "tls_key": theirs.tls.key}, "are not a PEM certificate and its"),
    ]:
        with pytest.raises(InvalidInputError, match=message):
            connect(str(servers["mutual"].address), **files)


def test_a_servers_bad_files_are_named_before_it_listens(ours, theirs, tmp_path):
    certificate, key = ours.tls.certificate, ours.tls.key
    for tls, message in [
        (Tls(tmp_path / "absent.pem", key), "absent.pem: no such file"),
        (Tls(key, certificate), "are not a PEM certificate and its"),
        (Tls(certificate, theirs.tls.key), "are not a PEM certificate and its"),
        (Tls(certificate, key, client_ca=key), "server.key: .*no certificate"),
    ]:
        with pytest.raises(InvalidInputError, match=message):
            Server(tmp_path / "db", listen="127.0.0.1:0", tls=tls)


def test_the_commands_take_tls_from_flags_and_the_environment(ours, tmp_path):
    flags = (
        "--tls-cert",
        ours.tls.certificate,
        "--tls-key",
        ours.tls.key,
        "--tls-client-ca",
        ours.ca,
    )
    with ServerProcess(tmp_path / "db", *flags, log=tmp_path / "log") as server:
        listing = "list", "--json", "--server", server.address, "--tls-ca", ours.ca
        own = {f"OBVERSE_{name.upper()}": str(path) for name, path in ours.client.items()}
        assert obverse(*listing, env=own).stdout.strip() == "[]"
        refused = obverse(*listing, "--patience", "0.5", check=False)
    assert refused.returncode == 1
    assert len(refused.stderr.splitlines()) == 1
    assert "client certificate" in refused.stderr
