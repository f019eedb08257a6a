"""Calls as any program might make them, without Obverse's client."""

import http.client
from contextlib import closing

import grpc

from obverse.rpc.transport import SERVICE
from obverse_server.api.access import Access, Role

TOKENS = {"read": "hush-r-1f3a", "work": "hush-w-9c2e", "admin": "hush-a-77b0"}
ACCESS = Access({token: Role[role.upper()] for role, token in TOKENS.items()})


def rpc_path(name):
    return f"/{SERVICE.full_name}/{name}"


def over_grpc(address, path, authorization, body=b""):
    """The status code's name, and the reply or the error's text."""
    metadata = [("authorization", authorization)] if authorization else []
    with grpc.insecure_channel(str(address), [("grpc.enable_http_proxy", 0)]) as channel:
        try:
            return "OK", channel.unary_unary(path)(body, metadata=metadata, timeout=60)
        except grpc.RpcError as error:
            return error.code().name, error.details().encode()


def over_http(address, verb, path, authorization=None, body=None, tls=None):
    """The status and the body. `tls` is an SSL context."""
    headers = {"content-type": "application/proto"}
    if authorization:
        headers["authorization"] = authorization
    if tls is None:
        connection = http.client.HTTPConnection(*address, timeout=60)
    else:
        connection = http.client.HTTPSConnection(*address, timeout=60, context=tls)
    with closing(connection):
        connection.request(verb, path, body, headers)
        response = connection.getresponse()
        return response.status, response.read()
