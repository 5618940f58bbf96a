"""A real PostgreSQL server in a temporary folder, which only a socket in that folder reaches."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

_FIND_PROGRAMS = Path(__file__).parents[2] / "scripts" / "find_postgresql.sh"


class PostgresServer:
    def __init__(self, durable=False):
        found = subprocess.run(["sh", _FIND_PROGRAMS], capture_output=True, text=True)
        if found.returncode:
            raise RuntimeError(found.stderr)
        self.programs = Path(found.stdout.strip())
        self.folder = Path(tempfile.mkdtemp(prefix="pipeplan-pg-"))
        self._options = f"-h '' -k {self.folder}" + ("" if durable else " -F")
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self.folder, self._user)

    def __enter__(self):
        self._control("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "-N")
        self.start()
        return self

    def __exit__(self, *_):
        if (self.folder / "data" / "postmaster.pid").exists():
            self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        self._control("pg_ctl", "start", f"--log={self.folder / 'log'}", f"--options={self._options}")

    def stop(self):
        self._control("pg_ctl", "stop", "--mode=fast")

    def get_uri(self, database="postgres"):
        return f"postgresql://postgres:@/{database}?host={self.folder}"

    def psql(self, script):
        line = [self.programs / "psql", "--no-psqlrc", "--set=ON_ERROR_STOP=1", self.get_uri()]
        subprocess.run(line, input=script, text=True, stdout=subprocess.DEVNULL, check=True)

    def _control(self, program, *arguments):
        line = [self.programs / program, f"--pgdata={self.folder / 'data'}", *arguments]
        subprocess.run(line, cwd=self.folder, user=self._user, stdout=subprocess.DEVNULL, check=True)
