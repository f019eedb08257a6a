from contextlib import closing

from obverse.spec import StudySpec
from obverse_server.storage import locate
from obverse_server.storage.records import (
    Progress,
    StudyRecord,
    TrialRecord,
    fingerprint,
    spec_to_json,
)
from obverse_server.storage.store import Store
from obverse_server.study.history import History
from obverse_server.study.point_index import PointIndex
from tests.studies import spec


def key(number):
    return fingerprint(codes := number.to_bytes(8)), codes


def test_every_point_is_found_however_old_and_across_restarts(tmp_path):
    text = spec_to_json(StudySpec.parse(spec()))
    with closing(locate(tmp_path / "db").writer()) as connection:
        record = StudyRecord(1, "s", "uid", 0, text, text, Progress().to_json())
        history, total = History(Store(connection), record), 0
        for batches in ([300, 1, 211], [9_000] * 4, [777], [8_000]):
            known = PointIndex(history)
            for size in batches:
                ids = range(total + 1, total + size + 1)
                trials = [TrialRecord(n, key(n)[1], key(n)[0], "initial") for n in ids]
                known.add(trials)
                history.store.add_trials(1, trials)
                history.progress.trials = total = total + size
        expected = {key(number): number for number in range(1, total + 1)}
        found = PointIndex(history).find([*expected, key(total + 1)])
        assert {point: trial.id for point, trial in found.items()} == expected
        assert not PointIndex(history).find([(key(1)[0], b"other codes")])
