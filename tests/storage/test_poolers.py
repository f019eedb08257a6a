"""PostgreSQL behind a real PgBouncer."""

from contextlib import closing

import psycopg
import pytest

from obverse.errors import StateError, UnavailableError
from obverse_server import embedded
from obverse_server.storage import locate, poolers
from tests.storage.databases import claimed, contents
from tests.storage.pgbouncer import pgbouncer
from tests.studies import finish, spec

_WRITE = "INSERT INTO snapshots VALUES (?, '')"


@pytest.mark.parametrize(
    ("sessions", "in_turn"), [(1, False), (2, False), (2, True), (3, True)], ids=str
)
def test_transaction_mode_is_refused_and_the_pool_is_left_as_it_was(cluster, sessions, in_turn):
    settings = {"default_pool_size": sessions, "server_round_robin": int(in_turn)}
    with pgbouncer(cluster, pool_mode="transaction", **settings) as port:
        url = cluster.url(name := cluster.new_database(), port=port)
        others = [psycopg.connect(url) for _ in range(sessions)]

        def search_paths():
            found = {other.execute("SHOW search_path").fetchone() for other in others}
            for other in others:
                other.rollback()
            return found

        before = search_paths()  # This also fills the pool.
        for use in (locate(url).writer, locate(url).reader):
            with pytest.raises(StateError, match=r"transaction mode.*pool_mode = session"):
                use()
        assert search_paths() == before
        assert cluster.sql("SELECT 1 FROM pg_locks WHERE locktype = 'advisory'", name) == []
        for other in others:
            other.close()


def test_session_mode_serves_a_study_and_has_one_active_server(cluster):
    with pgbouncer(cluster, pool_mode="session") as port:
        url = cluster.url(cluster.new_database(), port=port)
        with embedded(url) as client:
            finish(client.create_study(spec()))
            with pytest.raises(UnavailableError, match="another Obverse server is active"):
                locate(url).writer()
        with claimed(locate(url)):
            assert len(contents(url)["s"]["trials"]) == 40


def test_of_two_servers_in_one_session_only_the_later_can_commit(cluster, monkeypatch):
    """As if the pooler's mode had been changed after they started."""
    monkeypatch.setattr(poolers, "require_sessions", lambda *_: None)
    with pgbouncer(cluster, pool_mode="transaction", default_pool_size=1) as port:
        url = cluster.url(cluster.new_database(), port=port)
        with closing(locate(url).writer()) as earlier, closing(locate(url).writer()) as later:
            earlier.write(_WRITE, [(1,)])
            with pytest.raises(UnavailableError, match="no longer holds the lock"):
                earlier.commit()
            earlier.rollback()
            later.write(_WRITE, [(2,)])
            later.commit()
            assert later.read("SELECT study FROM snapshots") == [(2,)]
