"""Who may call what: bearer tokens and their roles."""

import hashlib
import hmac
import os
from collections.abc import Mapping
from enum import IntEnum
from itertools import takewhile
from pathlib import Path

from obverse.errors import AuthenticationError, InvalidInputError, PermissionDeniedError
from obverse.parsing import text
from obverse.rpc.transport import checked_token


class Role(IntEnum):
    """Each role may do all that the ones before it may."""

    READ = 1
    WORK = 2
    ADMIN = 3


class Access:
    """With no tokens, everyone is an admin."""

    def __init__(self, tokens: Mapping[str, Role] | None = None) -> None:
        self._roles = [(_digest(checked_token(t)), role) for t, role in (tokens or {}).items()]

    @property
    def open(self) -> bool:
        return not self._roles

    def require(self, needed: Role, authorization: str) -> None:
        """Checks the value of an `authorization` header, which may be empty."""
        if self.open:
            return
        scheme, _, token = authorization.strip().partition(" ")
        if scheme.lower() != "bearer":
            raise AuthenticationError(
                "this server needs a token: set OBVERSE_TOKEN, or send Authorization: Bearer TOKEN"
            )
        given = _digest(token.strip())
        # Digests are of one length and all are compared, so the time taken says nothing.
        roles = [role for digest, role in self._roles if hmac.compare_digest(digest, given)]
        if not roles:
            raise AuthenticationError("the token is not one of this server's")
        if roles[0] < needed:
            has, needs = roles[0].name.lower(), needed.name.lower()
            raise PermissionDeniedError(
                f"this call needs the {needs} role, and the token has {has}"
            )


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="surrogatepass")).digest()


def read_tokens(path: Path) -> dict[str, Role]:
    """Reads lines of `ROLE TOKEN`. Errors never quote a line, since it may hold a token."""
    tokens: dict[str, Role] = {}
    for number, line in enumerate(_lines(path), start=1):
        if not (words := list(takewhile(lambda word: word[0] != "#", line.split()))):
            continue
        try:
            token, role = _entry(words)
            if tokens.setdefault(token, role) != role:
                raise InvalidInputError("this token already has another role")
        except InvalidInputError as error:
            raise InvalidInputError(f"{path}: line {number}: {error}") from None
    if not tokens:
        raise InvalidInputError(f"{path}: holds no token")
    return tokens


def _lines(path: Path) -> list[str]:
    try:
        data = path.read_bytes()
    except OSError as error:
        # What names no file may well be a token, given in the file's place.
        where = path if os.path.lexists(path) else "--tokens takes a file of tokens"
        raise InvalidInputError(f"{where}: {error.strerror}") from None
    # Tokens are ASCII, so a code page can matter only in comments.
    return text.decode(data, "replace").rstrip("\x1a").split("\n")


def _entry(words: list[str]) -> tuple[str, Role]:
    role = Role.__members__.get(words[0].upper())
    if role is None or len(words) != 2 or words[1][0] in "=:":
        raise InvalidInputError("write read, work or admin, then a space and a token")
    if words[1][0] in "\"'":
        raise InvalidInputError("write the token without quotes")
    return checked_token(words[1]), role
