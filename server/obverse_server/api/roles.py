"""The role that each RPC needs."""

from obverse.errors import StateError
from obverse_server.api.access import Role

ROLES = {
    "GetStudy": Role.READ,
    "ListStudies": Role.READ,
    "GetTrial": Role.READ,
    "ListTrials": Role.READ,
    "ListBestTrials": Role.READ,
    "ListJumps": Role.READ,
    "ListWorkers": Role.READ,
    "ListChanges": Role.READ,
    "GetFit": Role.READ,
    "ExplainStudy": Role.READ,
    "CreateStudy": Role.WORK,
    "Ask": Role.WORK,
    "Tell": Role.WORK,
    "Heartbeat": Role.WORK,
    "HandBack": Role.WORK,
    "IntroduceModel": Role.WORK,
    "WithdrawFailures": Role.WORK,
    "PauseStudy": Role.ADMIN,
    "ResumeStudy": Role.ADMIN,
    "ExtendStudy": Role.ADMIN,
    "QueueTrials": Role.ADMIN,
    "ImportTrials": Role.ADMIN,
    "StopStudy": Role.ADMIN,
    "ReviseStudy": Role.ADMIN,
    "DiscardTrials": Role.ADMIN,
    "RetryTrials": Role.ADMIN,
    "SettleModel": Role.ADMIN,
    "DeleteStudy": Role.ADMIN,
}


def role_of(rpc: str) -> Role:
    """There is no default, so that a new RPC cannot be open to a role by accident."""
    if rpc not in ROLES:
        raise StateError(f"the RPC {rpc} has no role: give it one in {__name__}.ROLES")
    return ROLES[rpc]
