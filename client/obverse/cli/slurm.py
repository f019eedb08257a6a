"""`obverse submit`: workers as a Slurm job array."""

import logging
import os
import re
import shlex
import shutil
import sys
import sysconfig
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from obverse.cli import sbatch
from obverse.cli.connection import StudyPath, duration
from obverse.cli.words import span
from obverse.errors import InvalidInputError, SimulatorError, StateError, UnavailableError, counted
from obverse.rpc.address import Address
from obverse.worker.slurm import time_limit

if TYPE_CHECKING:
    from obverse.client import Client
    from obverse.simulator.settings import SimulatorSpec

PARSING = {"ignore_unknown_options": True, "help_option_names": ["--help"]}
"""The command has no short options, not even -h, since one would be found within `-pshort`."""

_log = logging.getLogger(__name__)
_CONNECT_SECONDS = 2.0
_AS_WORK = "As for `obverse work`."
_SIZING = ("--cpus-per-task", "-c", "--ntasks", "-n", "--ntasks-per-node", "--cpus-per-gpu")
# It names the job's log file too, which is slurm-JOB_TASK.out.
_WORKER_NAME = '"${SLURMD_NODENAME}-${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}"'


def _setting(flag: str, metavar: str | None, about: str) -> Any:
    """An option that the jobs are given outright, even if it came from the environment."""
    variable = "OBVERSE_" + flag.removeprefix("--").replace("-", "_").upper()
    return typer.Option(
        flag, metavar=metavar, help=about, envvar=variable, rich_help_panel="Connection"
    )


def submit(
    context: typer.Context,
    path: StudyPath,
    passed_on: Annotated[
        list[str] | None,
        typer.Argument(metavar="SBATCH OPTIONS", help="Such as --time=4:00:00 or -p short."),
    ] = None,
    jobs: Annotated[int, typer.Option(min=1, help="Jobs in the array.")] = 1,
    workers: Annotated[int, typer.Option(min=1, help="Simulations at once in each job.")] = 1,
    ranks: Annotated[
        int | None, typer.Option(min=1, help="MPI processes in each simulation.")
    ] = None,
    max_failures: Annotated[int | None, typer.Option(min=0, help=_AS_WORK)] = None,
    patience: Annotated[str | None, typer.Option(metavar="DURATION", help=_AS_WORK)] = None,
    keep_results: Annotated[bool, typer.Option("--keep-results", help=_AS_WORK)] = False,
    discard_results: Annotated[bool, typer.Option("--discard-results", help=_AS_WORK)] = False,
    print_only: Annotated[
        bool, typer.Option("--print", "--dry-run", help="Print the script, and submit nothing.")
    ] = False,
    server: Annotated[
        str | None, _setting("--server", "ADDRESS", "HOST:PORT, as the nodes reach it.")
    ] = None,
    token: Annotated[
        str | None, _setting("--token", "TOKEN", "The jobs get it in their environment.")
    ] = None,
    tls: Annotated[bool, _setting("--tls", None, "Use TLS with a public authority.")] = False,
    tls_ca: Annotated[Path | None, _setting("--tls-ca", "FILE", "Trust this authority.")] = None,
    tls_cert: Annotated[
        Path | None, _setting("--tls-cert", "FILE", "A client certificate.")
    ] = None,
    tls_key: Annotated[Path | None, _setting("--tls-key", "FILE", "Its key.")] = None,
) -> None:
    """Submit workers as a Slurm job array. Any other option goes to sbatch."""
    from obverse.client import connect

    if str(path) == "-h":
        typer.echo(context.get_help())
        return
    if keep_results and discard_results:
        raise InvalidInputError("give --keep-results or --discard-results, not both")
    options = sbatch.Options(_after_study_file(path, passed_on or []))
    name, table = _checked_study(path, options)
    _describe_array(options, name, jobs)
    _check_launcher(table, options, workers, ranks)
    _ask_for_cores(options, workers, ranks)
    if token:
        options.export_token()
    if patience is not None:
        duration("--patience", patience)
    settings = {
        "--server": _checked_address(server, needed=not print_only),
        "--workers": workers,
        "--max-failures": max_failures,
        "--patience": patience,
        "--tls-ca": tls_ca and tls_ca.absolute(),
        "--tls-cert": tls_cert and tls_cert.absolute(),
        "--tls-key": tls_key and tls_key.absolute(),
    }
    switches = {"--tls": tls, "--keep-results": keep_results, "--discard-results": discard_results}
    script = _script(options, path, settings, [flag for flag, on in switches.items() if on])
    if print_only:
        sys.stdout.buffer.write(os.fsencode(script))
        if token and token != os.environ.get(sbatch.TOKEN):
            _log.warning("the script holds no token: export %s before you submit it", sbatch.TOKEN)
        return
    sbatch.program()  # Without it, no study should be created.
    with connect(
        server,
        token=token,
        connect_timeout=_CONNECT_SECONDS,
        tls=tls,
        tls_ca=tls_ca,
        tls_cert=tls_cert,
        tls_key=tls_key,
    ) as client:
        _create_study(client, path)
    if code := options.submit(script, {**os.environ, sbatch.TOKEN: token} if token else os.environ):
        raise typer.Exit(code)
    _log.info("%s: %s of %s", name, counted(jobs, "job"), counted(workers, "worker"))


def _after_study_file(path: Path, words: list[str]) -> list[str]:
    if str(path).startswith("-") and not path.exists():
        raise InvalidInputError("name the study file before any option of sbatch")
    return words


def _checked_study(path: Path, options: sbatch.Options) -> "tuple[str, SimulatorSpec]":
    """The study's name and simulator. Finds now what every job would find after its wait."""
    from obverse.cli.work import Bench
    from obverse.simulator.settings import SimulatorSpec
    from obverse.spec.study_file import read_study_file

    file = read_study_file(path)
    try:
        Bench(path)
    except SimulatorError as error:  # Login nodes often lack the solver, or the scratch folder.
        _log.warning("%s: the simulator cannot run here, though it may in a job: %s", path, error)
    table = SimulatorSpec.parse(file.simulator, source=str(path), under="simulator")
    source, time = options.setting("--time", "-t")
    try:
        limit = time_limit(time or "UNLIMITED")
    except ValueError as error:
        raise InvalidInputError(f"{source}: {error}") from None
    if limit and table.timeout and table.timeout >= limit:
        raise InvalidInputError(
            f"{source} of {span(limit)} leaves no room for the simulator's timeout of "
            f"{span(table.timeout)}"
        )
    return file.spec.name, table


def _describe_array(options: sbatch.Options, study: str, jobs: int) -> None:
    if options.value("--array", "-a", "--wrap") is not None:
        raise InvalidInputError("--array and --wrap cannot be passed on; give --jobs N")
    options.add("--array", f"1-{jobs}")
    if options.value("--job-name", "-J") is None:
        options.add("--job-name", study)


def _ask_for_cores(options: sbatch.Options, workers: int, ranks: int | None) -> None:
    if ranks is None:
        if workers > 1 and options.value(*_SIZING) is None:
            options.add("--cpus-per-task", workers)
    elif options.value("--ntasks", "-n") is None:
        options.add("--ntasks", workers * ranks)
    else:
        raise InvalidInputError("--ranks sets --ntasks to workers times ranks; give only one")


def _check_launcher(
    table: "SimulatorSpec", options: sbatch.Options, workers: int, ranks: int | None
) -> None:
    """Warns of the usual mistakes with MPI, which otherwise only make a job slow or fail late."""
    commands = str([step.command for step in table.steps.values()])
    words = set(re.findall(r"[\w.-]+", commands))
    if not (launchers := sorted(words & {"srun", "mpirun", "mpiexec"})):
        return
    if ranks is None and options.value("--ntasks", "-n", "--ntasks-per-node") is None:
        _log.warning("%s will find only one task; give --ranks for more", launchers[0])
    if workers > 1 and not words & {"--exact", "--exclusive"}:
        _log.warning(
            "with %s as it is, a job's simulations may share cores or wait for each other; "
            "start the solver with `srun --exact --mem=0 -n %s`",
            launchers[0],
            ranks or "RANKS",
        )


def _checked_address(server: str | None, *, needed: bool) -> str | None:
    if not server:
        if needed:
            raise InvalidInputError("the jobs need a server: give --server, or set OBVERSE_SERVER")
        _log.warning("the script names no server: export OBVERSE_SERVER before you submit it")
        return None
    addresses = [Address.parse(text) for text in server.split(",")]
    if all(address.loopback for address in addresses):
        _log.warning("only jobs on the server's own machine can reach %s", server)
    return ",".join(map(str, addresses))


def _script(
    options: sbatch.Options, path: Path, settings: Mapping[str, object], switches: list[str]
) -> str:
    installed = shutil.which("obverse", path=sysconfig.get_path("scripts"))
    obverse = [installed] if installed else [sys.executable, "-P", "-m", "obverse"]
    parts = [
        shlex.join([*obverse, "work", str(path.absolute())]),
        *(shlex.join([flag, str(value)]) for flag, value in settings.items() if value is not None),
        *switches,
        f"--name {_WORKER_NAME}",
    ]
    lines = [
        "#!/bin/sh",
        *options.directives(),
        "",
        "# Or srun would obey the job's --export, and drop what the simulator's `env` sets.",
        "export SLURM_EXPORT_ENV=ALL",
        f"# The worker reads any token from {sbatch.TOKEN}. With exec, Slurm's signals reach it.",
        "exec " + " \\\n    ".join(parts),
    ]
    return "\n".join(lines) + "\n"


def _create_study(client: "Client", path: Path) -> None:
    """A wrong token or a clashing study shows now. An absent server may be up in time."""
    try:
        status = client.create_study(path).status()
    except UnavailableError as error:
        _log.warning("%s; submitting anyway", error)
        return
    if status.stopped:
        raise StateError(f"{status.name} was stopped; `obverse resume` lets it go on")
    if status.finished:
        raise StateError(f"{status.name} has finished already; `obverse extend` lets it go on")
