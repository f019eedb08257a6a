"""Users' patterns: on long lines, on growing files, and when they would never end."""

import pytest

from obverse.simulator.outputs import searching
from obverse.simulator.outputs.patterns import Capture, Sign
from obverse.simulator.outputs.printout import RunFolder, UnreadableError
from obverse.simulator.outputs.watching import Watcher
from obverse.simulator.settings import PatternSpec

ENDLESS = r"(?:a|aa)+(?:a|b)c"


@pytest.mark.parametrize("lead", [".*", ".*?", "(?i).+"])
def test_a_leading_wildcard_on_a_long_line_keeps_within_the_time_limit(printed, lead):
    text = f"{'x CL' * 50_000}\n CL = 0.5 {'y' * 200_000}\n"
    assert printed.value(text, rf"regex = '{lead}CL = (\S+)'") == 0.5


def test_a_leading_wildcard_matches_as_it_does_in_python(printed):
    text = "CL = 1 CL = 2\nCL = 4\n"
    assert printed.value(text, r"regex = '.*CL = (\S+)', reduce = 'sum'") == 6
    assert printed.value(text, r"regex = '.*?CL = (\S+)', reduce = 'sum'") == 7


def test_a_pattern_that_runs_on_over_many_lines_is_tried_line_by_line(printed):
    assert printed.value("a b\n" * 8_000 + "a = 2 b\n", r"regex = '[^=#]*=\s(\d) b'") == 2
    assert printed.value("a = 2 b\n" + "a b\n" * 8_000, r"regex = '[^=#]*\s(\d) b'") == 2


def test_a_pattern_that_would_never_end_fails_the_run(printed, monkeypatch):
    monkeypatch.setattr(searching, "SECONDS", 0.05)
    failure = printed.failure("ok\n" + "a" * 80 + " c 1\n", rf"regex = '{ENDLESS} (\d)'")
    assert f"the pattern '{ENDLESS} (\\d)' took over 0.05 s" in failure
    with pytest.raises(UnreadableError, match="took over"):
        Sign(PatternSpec(pattern=ENDLESS, file="out")).find(RunFolder(printed.folder))


@pytest.mark.parametrize("pattern", ["((?:(?:a{999}){999}){999})", "(" * 5_000 + ")" * 5_000])
def test_a_pattern_that_would_fill_the_memory_or_the_stack_is_refused(pattern):
    with pytest.raises(ValueError, match="is not a regular expression"):
        Capture(pattern)


def watcher(folder, pattern, file):
    return Watcher([Sign(PatternSpec(pattern=pattern, file=file))], RunFolder(folder))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_growing_file_is_watched_in_whole_lines(tmp_path, encoding):
    watch = watcher(tmp_path, r"r\xe9sidu 1$", "*.log")
    assert watch.look() is None
    data = ("r\xe9sidu 10\r\n" * 40 + "r\xe9sidu 1\r\n").encode(encoding)
    with (tmp_path / "a.log").open("wb", buffering=0) as file:
        for at in range(len(data)):
            assert watch.look() is None
            file.write(data[at : at + 1])
    assert watch.look()[1] == "a.log, line 41: r\xe9sidu 1"
    assert watch.look() is None


def test_a_file_that_is_written_anew_is_watched_from_its_start(tmp_path):
    watch, path = watcher(tmp_path, "diverged", "log"), tmp_path / "log"
    path.write_text("going on\n" * 100)
    assert watch.look() is None
    path.write_text("diverged\n" * 200)
    assert watch.look()[1] == "log, line 1: diverged"
