"""What `obverse submit` checks, prints and gives to sbatch. No Slurm is needed."""

import shlex
import socket

import pytest

from obverse.errors import AuthenticationError, ConflictError, InvalidInputError, StateError
from obverse_server import Server
from obverse_server.api.access import Access, Role
from tests.cluster.submitting import submit
from tests.studies import finish, spec

SERVER = "--server", "127.0.0.1:1"  # Only ever printed.


def directives(script):
    return [line.removeprefix("#SBATCH ") for line in script.splitlines() if "#SBATCH" in line]


def command(script):
    return shlex.split(script.partition("\nexec ")[2].replace("\\\n", ""))


@pytest.fixture
def sbatch(tmp_path, monkeypatch):
    """A folder in which a stand-in for sbatch records what it was given."""
    (folder := tmp_path / "bin").mkdir()
    (folder / "sbatch").write_text(
        '#!/bin/sh\ncd "${0%/*}"; cat > script; echo "$@" > words; echo "$OBVERSE_TOKEN" > token\n'
    )
    (folder / "sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=":")
    return folder


@pytest.mark.parametrize("flag", ["--print", "--dry-run"])
def test_the_script_holds_everything_and_needs_no_slurm(study_file, monkeypatch, flag):
    path = study_file()
    monkeypatch.setenv("PATH", "")
    script = submit(
        *(path, "-pshort", "--jobs", 12, "--mem", "4G", *SERVER, "--workers=3", "--exclusive"),
        *("--max-failures", 0, "--patience", "1h", "--tls", flag),
    )
    assert directives(script) == [
        *("-pshort", "--mem 4G", "--exclusive"),
        *("--array=1-12", "--job-name=s", "--cpus-per-task=3"),
    ]
    assert " ".join(command(script)[1:-2]) == (
        f"work {path} --server 127.0.0.1:1 --workers 3 --max-failures 0 --patience 1h --tls"
    )


def test_the_users_options_replace_the_defaults(study_file):
    script = submit(study_file(), *SERVER, "--print", "--workers", 2, "-J", "mine", "-n16")
    assert directives(script) == ["-J mine", "-n16", "--array=1-1"]


def test_settings_in_the_environment_carry_over_and_the_token_does_not(
    study_file, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    settings = {"SERVER": "a:1, b:2", "TLS_CA": "my ca.pem", "TOKEN": "hush-hush"}
    for name, value in settings.items():
        monkeypatch.setenv(f"OBVERSE_{name}", value)
    path = study_file(folder="two\nlines")
    script = submit(path.relative_to(tmp_path), "--print")
    assert command(script)[2:-2] == [
        *(str(path), "--server", "a:1,b:2", "--workers", "1"),
        *("--tls-ca", str(tmp_path / "my ca.pem")),
    ]
    assert "hush" not in script


@pytest.mark.parametrize(
    ("given", "asked"),
    [
        (["--ranks", 8], ["--ntasks=8"]),
        (["--ranks", 8, "--workers", 3], ["--ntasks=24"]),
        (["--ranks", 2, "--workers", 2, "-c4"], ["-c4", "--ntasks=4"]),
    ],
)
def test_each_rank_of_each_worker_is_a_task(study_file, given, asked):
    lines = directives(submit(study_file(), *SERVER, "--print", *given))
    assert [line for line in lines if not line.startswith(("--array", "--job-name"))] == asked


@pytest.mark.parametrize(
    ("shell", "given", "warning"),
    [
        ("mpirun -np 2 solver", [], "mpirun will find only one task; give --ranks"),
        ("mpirun -np 2 solver", ["--ranks", 2], None),
        ("/opt/bin/mpirun -np 2 solver", ["--ranks", 2, "--workers", 2], "srun --exact"),
        ("srun -n 2 solver", ["--ranks", 2, "--workers", 2], "`srun --exact --mem=0 -n 2`"),
        ("srun --exact -n 2 solver", ["-n4", "--workers", 2], None),
        ("cat srun.log", ["--workers", 2], None),
    ],
)
def test_a_launcher_that_will_not_get_its_cores_is_a_warning(
    study_file, caplog, shell, given, warning
):
    submit(study_file(shell + " {{x}}"), "--server", "head:1", "--print", *given)
    assert [warning in message for message in caplog.messages] == ([True] if warning else [])


def test_sbatchs_own_variables_count_like_its_options(study_file, monkeypatch):
    monkeypatch.setenv("SBATCH_JOB_NAME", "mine")
    monkeypatch.setenv("SBATCH_CPUS_PER_GPU", "4")
    monkeypatch.setenv("SBATCH_TIMELIMIT", "1")
    with pytest.raises(InvalidInputError, match="SBATCH_TIMELIMIT of 1m 00s leaves no room"):
        submit(study_file(), *SERVER, "--print")
    script = submit(study_file(), *SERVER, "--print", "-t5", "--workers", 2)
    assert directives(script) == ["-t5", "--array=1-1"]


@pytest.mark.parametrize("flag", ["--keep-results", "--discard-results"])
def test_what_to_do_with_another_models_results_is_passed_on(study_file, flag):
    assert command(submit(study_file(), *SERVER, "--print", flag))[-3] == flag


@pytest.mark.parametrize(
    ("given", "site", "added"),
    [
        ([], "", None),
        (["--export=ALL,A=1"], "NONE", None),
        (["--export", "NONE"], "", "--export=OBVERSE_TOKEN"),
        (["--export=PATH"], "", "--export=PATH,OBVERSE_TOKEN"),
        ([], "NONE", "--export=OBVERSE_TOKEN"),
    ],
)
def test_the_token_is_exported_by_name_when_it_must_be(study_file, monkeypatch, given, site, added):
    monkeypatch.setenv("SBATCH_EXPORT", site)
    script = submit(study_file(), *SERVER, "--print", "--token", "hush", *given)
    assert next((line for line in directives(script) if "TOKEN" in line), None) == added


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--time=2"], "--time of 2m 00s leaves no room for the simulator's timeout of 2m"),
        (["-t", "4h"], "--time: '4h' is not a time to Slurm"),
        (["--array=1-5"], "give --jobs"),
        (["--arr", "1-5"], "give --jobs"),
        (["--ranks", "2", "-n", "4"], "--ranks sets --ntasks"),
        (["--keep-results", "--discard-results"], "not both"),
        (["--wrap", "ls"], "--wrap cannot be passed on"),
        (["other.toml"], "'other.toml' is neither an option"),
        (["--mem=1G", "other.toml"], "'other.toml' is neither an option"),
        (["--comment=a\nrm x"], "line break"),
        (["--export=ALL,OBVERSE_TOKEN=hush"], "export OBVERSE_TOKEN instead"),
        (["--patience", "soon"], "--patience: 'soon' is not a duration"),
        (["--server", "head"], "'head' is no address"),
    ],
)
def test_a_wrong_option_is_refused(study_file, options, message):
    with pytest.raises(InvalidInputError, match=message) as caught:
        submit(study_file(), *SERVER, "--print", *options)
    assert "hush" not in str(caught.value)


def test_the_study_file_comes_first_and_is_checked(study_file, sbatch):
    with pytest.raises(InvalidInputError, match="name the study file before"):
        submit("--mem=1G", study_file(), *SERVER)
    with pytest.raises(InvalidInputError, match="typo"):
        submit(study_file("echo {{typo}}"), *SERVER)
    with pytest.raises(InvalidInputError, match="give --server"):
        submit(study_file())
    assert not (sbatch / "script").exists()


def test_a_simulator_that_only_the_nodes_have_is_a_warning(study_file, caplog):
    path = study_file()
    path.write_text(path.read_text().replace('"sh"', '"a-solver-from-a-module"'))
    assert directives(submit(path, *SERVER, "--print"))
    assert "may in a job: the command 'a-solver-from-a-module' was not found" in caplog.text


def test_a_missing_sbatch_is_named(study_file, server, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(StateError, match=r"sbatch was not found.*--print"):
        submit(study_file(), "--server", server.address)


def test_the_token_is_tried_first_and_then_travels_in_the_environment(study_file, sbatch, tmp_path):
    access = Access({"hush": Role.WORK})
    with Server(tmp_path / "db", listen="127.0.0.1:0", access=access) as server:
        with pytest.raises(AuthenticationError):
            submit(study_file(), "--server", server.address, "--token", "wrong")
        assert not (sbatch / "script").exists()
        submit(study_file(), "--server", server.address, "--token", "hush", "-t", "5")
    assert (sbatch / "token").read_text() == "hush\n"
    assert (sbatch / "words").read_text() == "-t 5 --array=1-1 --job-name=s\n"
    assert "hush" not in (sbatch / "script").read_text()


def test_no_job_is_queued_for_a_clashing_or_finished_study(study_file, sbatch, server, client):
    client.create_study(spec(name="other"))
    with pytest.raises(ConflictError):
        submit(study_file(name="other"), "--server", server.address)
    finish(client.create_study(study_file()), lambda x: x)
    with pytest.raises(StateError, match="has finished already"):
        submit(study_file(), "--server", server.address)
    assert not (sbatch / "script").exists()


def test_a_server_that_is_not_up_yet_is_a_warning(study_file, sbatch, caplog):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        submit(study_file(), "--server", f"127.0.0.1:{closed.getsockname()[1]}")
    assert "connection refused; submitting anyway" in caplog.text
    assert (sbatch / "script").exists()
