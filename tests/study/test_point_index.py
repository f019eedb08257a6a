from contextlib import closing

from obverse_server.storage import locate
from obverse_server.storage.records import TrialRecord, fingerprint
from obverse_server.storage.store import Store
from obverse_server.study.point_index import PointIndex


def key(number):
    return fingerprint(codes := number.to_bytes(8)), codes


def test_every_point_is_found_however_old_and_across_restarts(tmp_path):
    with closing(locate(tmp_path / "db").writer()) as connection:
        store, total = Store(connection), 0
        for batches in ([300, 1, 211], [9_000] * 4, [777], [8_000]):
            known = PointIndex(store, 1, total)
            for size in batches:
                ids = range(total + 1, total + size + 1)
                trials = [TrialRecord(n, key(n)[1], key(n)[0], "initial") for n in ids]
                known.add(trials)
                store.add_trials(1, trials)
                total += size
        expected = {key(number): number for number in range(1, total + 1)}
        same_fingerprint = key(1)[0], b"other codes"
        asked = [*expected, key(total + 1), same_fingerprint]
        assert PointIndex(store, 1, total).find(asked) == expected
