"""A real PgBouncer on loopback, before the tests' PostgreSQL."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.processes import eventually
from tests.programs import missing

_CONFIG = """
[databases]
* = host=127.0.0.1 port={target}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
"""


@contextmanager
def pgbouncer(cluster, **settings):
    """Gives its port."""
    search = f"{os.environ['PATH']}{os.pathsep}/usr/sbin"
    program = shutil.which("pgbouncer", path=search) or missing("pgbouncer")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).chmod(0o755)
        lines = [f"{key} = {value}\n" for key, value in settings.items()]
        (folder / "ini").write_text(_CONFIG.format(target=cluster.port, port=port) + "".join(lines))
        (folder / "users").write_text(f'"obverse" "{cluster.password}"\n')
        user = "postgres" if os.geteuid() == 0 else None  # It refuses to run as root.
        with (folder / "log").open("w") as log:
            process = subprocess.Popen([program, "ini"], cwd=folder, user=user, stderr=log)
        try:
            eventually(lambda: "process up" in (folder / "log").read_text())
            yield port
        finally:
            process.kill()
            process.wait()
