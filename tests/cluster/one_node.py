"""A real Slurm of one node, with its key, sockets and state in a folder, listening on loopback."""

import getpass
import ipaddress
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

import pytest

from tests.processes import eventually
from tests.programs import missing

_CONFIG = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket
SlurmUser={user}
SlurmdUser={user}
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
PlugStackConfig={folder}/plugstack.conf
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=100
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
ReturnToService=2
MessageTimeout=60
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=1000
PartitionName=usual Nodes=node Default=YES PriorityTier=1
PartitionName=urgent Nodes=node PriorityTier=2 PreemptMode=off
"""


class Slurm:
    def __init__(self, folder):
        self.env = {"SLURM_CONF": str(folder / "slurm.conf")}

    def run(self, *command):
        time.sleep(0.2)  # Tests poll with this, and each call starts a program.
        env = {"PATH": os.environ["PATH"], **self.env}
        return subprocess.run(command, env=env, capture_output=True, text=True).stdout

    def jobs(self):
        return self.run("squeue", "--noheader", "--array", "--format=%i").split()

    def clear(self):
        if jobs := self.jobs():
            self.run("scancel", *jobs)
        eventually(lambda: not self.jobs())


@contextmanager
def running(folder):
    search = f"{os.environ['PATH']}{os.pathsep}/usr/sbin"
    names = "munged", "slurmctld", "slurmd", "sbatch"
    munged, slurmctld, slurmd, _ = (shutil.which(n, path=search) or missing(n) for n in names)
    host = socket.gethostname()
    # Slurm listens either on every address or on that of the machine's name.
    if not ipaddress.ip_address(socket.gethostbyname(host)).is_loopback:
        pytest.skip("this machine's name has no loopback address")
    slurm = Slurm(folder)
    _configure(folder, host.partition(".")[0])
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
    with ExitStack() as stack:
        log = stack.enter_context((folder / "daemons.log").open("w"))

        def start(*command):
            daemon = subprocess.Popen(command, env=slurm.env, cwd=folder, stdout=log, stderr=log)
            stack.callback(daemon.wait)
            stack.callback(daemon.kill)

        start(munged, "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        eventually((folder / "munge.socket").exists)
        start(slurmctld, "-D")
        start(slurmd, "-D", "-N", "node")
        eventually(lambda: slurm.run("sinfo", "--noheader", "--format=%t").split() == ["idle"])
        stack.callback(slurm.clear)
        yield slurm


def _configure(folder, host):
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(64))
    (folder / "state").mkdir()
    (folder / "spool").mkdir()
    with (
        socket.create_server(("127.0.0.1", 0)) as first,
        socket.create_server(("127.0.0.1", 0)) as second,
    ):
        ports = first.getsockname()[1], second.getsockname()[1]
    text = _CONFIG.format(host=host, ports=ports, folder=folder, user=getpass.getuser())
    (folder / "slurm.conf").write_text(text)
