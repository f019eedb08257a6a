"""Where studies are found: addresses as users write them, and the defaults."""

import ipaddress
import re
from typing import NamedTuple, Self

from obverse.errors import InvalidInputError

DEFAULT = "127.0.0.1:50051"
DEFAULT_DB = "obverse.db"


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"(?:\[([\w:.%]+)\]|([\w.-]+)):([0-9]{1,5})", text.strip())
        if not match or int(match[3]) > 65_535:
            shown = text.rpartition("@")[2]  # A URL given by mistake may hold a password.
            raise InvalidInputError(
                f"{shown!r:.80} is no address; write HOST:PORT, as in {DEFAULT}"
            )
        return cls(match[1] or match[2], int(match[3]))

    @property
    def loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
