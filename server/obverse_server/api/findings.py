"""The calls that say what a study's results mean."""

from obverse_server.api.queries import Queries


class Findings:
    def __init__(self, queries: Queries) -> None:
        self._queries = queries
