"""A throwaway PostgreSQL cluster on loopback, with its default settings."""

import os
import pwd
import secrets
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from common import free_port, require


def programs() -> Path | None:
    if named := os.environ.get("CATBRIDGE_TEST_POSTGRES"):
        return Path(named)
    found = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    return max((initdb.parent for initdb in found), key=lambda folder: float(folder.parent.name), default=None)


@contextmanager
def cluster() -> Iterator[str]:
    """Gives its URL."""
    binaries = programs()
    require(binaries, "there is no PostgreSQL; install it, or name its programs' folder in CATBRIDGE_TEST_POSTGRES")
    # PostgreSQL refuses to run as root, and another user may not be able to reach `target/`. /var/tmp is on a disk.
    owner = pwd.getpwnam("nobody") if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(prefix="catbridge-bench-", dir="/var/tmp") as folder:

        def run(program: str, *arguments: str) -> None:
            user, group = (owner.pw_uid, owner.pw_gid) if owner else (None, None)
            command = [f"{binaries}/{program}", "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, group=group, stdout=subprocess.DEVNULL, check=True)

        password, port = secrets.token_hex(16), free_port()
        Path(folder, "password").write_text(password)
        if owner:
            shutil.chown(folder, owner.pw_uid)
            shutil.chown(Path(folder, "password"), owner.pw_uid)
        run("initdb", "-U", "bench", "-A", "scram-sha-256", "--pwfile", "password", "-E", "UTF8", "--no-locale")
        run("pg_ctl", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k ''", "start")
        try:
            yield f"postgres://bench:{password}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "-m", "immediate", "stop")
