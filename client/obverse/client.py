"""Connecting to a server, and finding studies on it."""

import os
import socket
from contextlib import suppress
from typing import Self

from obverse.errors import InvalidInputError, TooOldError, too_old
from obverse.rpc import wire
from obverse.rpc.address import DEFAULT
from obverse.rpc.channel import FilePath, GrpcTransport, tls_credentials
from obverse.rpc.sources import Source, reading
from obverse.rpc.transport import Transport
from obverse.simulator import formulas_of
from obverse.status import Status
from obverse.study import Study, definition, pages
from obverse.v1 import optimizer_pb2 as pb


class Client:
    """A connection that any number of threads may share. Use it in a `with` block."""

    def __init__(self, transport: Transport, *, worker: str | None = None) -> None:
        self.transport = transport
        self.worker = worker or f"{socket.gethostname()[:100]}-{os.getpid()}"
        """The name that people see beside this client's trials."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.transport.close()

    def create_study(self, spec: Source) -> Study:
        """Creates a study from a study file or its keys, or joins it if it is there."""
        with reading(spec) as (parsed, simulator, home):
            message, formulas = wire.spec_to_message(parsed), None
            if feature := _newest_feature(message):
                self._require_revisions(feature)
            with suppress(InvalidInputError):  # Only a worker that runs the table needs it right.
                formulas = formulas_of(simulator, parsed, home)
            request = pb.CreateStudyRequest(
                spec=message, formulas=wire.formulas_to_message(formulas)
            )
            reply = self.transport.call("CreateStudy", request)
        study = Study(self.transport, self.worker, reply.study)
        study.calls.own_formulas = formulas or study.calls.own_formulas
        return study

    def _require_revisions(self, wanted: str) -> None:
        """A server from before them would pass over what it does not know, without a word."""
        try:
            self.transport.call("ListChanges", pb.ListChangesRequest())
        except InvalidInputError:
            pass  # It knows the call, and misses the study's name.
        except TooOldError:
            raise too_old(wanted) from None

    def study(self, name: str) -> Study:
        reply = self.transport.call("GetStudy", pb.GetStudyRequest(study=name))
        return Study(self.transport, self.worker, reply.study)

    def studies(self) -> list[Status]:
        """The status of every study, by name."""
        replies = pages(self.transport, "ListStudies", pb.ListStudiesRequest(whole_specs=True))
        return [Status.from_message(definition(s), s) for reply in replies for s in reply.studies]

    def delete_study(self, name: str) -> None:
        """Deletes a study and all its trials, even one that cannot be loaded."""
        self.transport.call("DeleteStudy", pb.DeleteStudyRequest(study=name))


def _newest_feature(spec: pb.StudySpec) -> str | None:
    """Something in a definition that came with revisions."""
    features = {
        "fixed and derived values": spec.derived,
        "rules": spec.rules,
        "stall_after": spec.HasField("stall_after"),
        "when": any(variable.when for variable in spec.variables),
        "equals": any(constraint.HasField("equals") for constraint in spec.constraints),
        "least_squares": any(objective.least_squares for objective in spec.objectives),
        "sweeps": spec.algorithm.name in ("grid", "lhs", "sobol", "random"),
        "units": any(
            each.unit
            for table in (spec.variables, spec.objectives, spec.constraints)
            for each in table
        ),
    }
    return next((name for name, used in features.items() if used), None)


def connect(
    address: str | None = None,
    *,
    token: str | None = None,
    worker: str | None = None,
    patience: float | None = None,
    connect_timeout: float = 5.0,
    tls: bool = False,
    tls_ca: FilePath | None = None,
    tls_cert: FilePath | None = None,
    tls_key: FilePath | None = None,
) -> Client:
    """A client of the server at "HOST:PORT", or of whichever is active of several, with commas.

    The first call tries for `connect_timeout` seconds. Later ones ride out an absent server for
    `patience` seconds; by default asking and telling never give up, and the rest do in two minutes.

    `tls` trusts the usual public authorities, and `tls_ca` your own. `tls_cert` and `tls_key` are
    for a server that asks for a client certificate. The address, the token and the TLS arguments
    default to OBVERSE_SERVER, OBVERSE_TOKEN, OBVERSE_TLS, OBVERSE_TLS_CA and so on.
    """
    environment = os.environ.get
    files = (
        tls_ca or environment("OBVERSE_TLS_CA") or None,
        tls_cert or environment("OBVERSE_TLS_CERT") or None,
        tls_key or environment("OBVERSE_TLS_KEY") or None,
    )
    tls = (
        tls or any(files) or environment("OBVERSE_TLS", "").lower() not in ("", "0", "false", "no")
    )
    transport = GrpcTransport(
        address or environment("OBVERSE_SERVER") or DEFAULT,
        environment("OBVERSE_TOKEN") if token is None else token,
        tls_credentials(*files) if tls else None,
        patience,
        connect_timeout,
    )
    return Client(transport, worker=worker)
