"""Write `interface/` and `dumps/` with the first release's code. Their worth is that they never change.

With commit ca127d4 checked out in RELEASE, from the root of this repository:

    PYTHONPATH=RELEASE:. python -P -m tests.released.freeze interface    # or: databases
"""

import json
import lzma
import re
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import make_url, text

import pipeplan
from tests.released import databases, interface
from tests.released.databases import FIRST_NIGHT, FOLDER, NEXT_NIGHT, SECOND_NIGHT, frozen_file
from tests.released.simulate import simulate
from tests.support.postgres_server import PostgresServer

RELEASE = "ca127d4"


def freeze_interface(folder):
    config = databases.restore(folder, f"sqlite:///{folder / 'pipeplan.db'}")
    for name, describe in interface.PARTS.items():
        lines = [f"{json.dumps(path)}: {json.dumps(facts)}" for path, facts in describe(config).items()]
        (FOLDER / "interface" / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def freeze_databases(folder):
    simulate(FOLDER / "operator")
    file = folder / "pipeplan.db"
    _write_nights(folder, f"sqlite:///{file}")
    with closing(sqlite3.connect(file)) as database:
        _save("sqlite://", "sql", "\n".join(database.iterdump()))
    config = pipeplan.load_config(folder / "pipeplan.toml")
    pipeplan.run(config, NEXT_NIGHT, direct=True)
    risks = pipeplan.read_view(config, "current_risk")[["asset_id", "fit_id", "expected_failures_12m"]]
    risks.to_csv(FOLDER / "dumps" / "next_night_risks.csv", index=False)

    with PostgresServer() as server:
        url = server.get_uri().replace("postgresql://", "postgresql+psycopg://")
        _write_nights(folder, url)
        line = [server.programs / "pg_dump", "--rows-per-insert=500", "--no-owner", server.get_uri()]
        dump = subprocess.run(line, capture_output=True, text=True, check=True).stdout
        # Only psql knows these two commands.
        _save(url, "sql", re.sub(r"(?m)^\\(un)?restrict .*\n", "", dump))


def _write_nights(folder, url):
    config = databases.copy_operator(folder, url)
    pipeplan.run(config, FIRST_NIGHT, direct=True)
    (folder / "failures.csv").unlink()
    with pytest.raises(pipeplan.PipeplanError):
        pipeplan.run(config, SECOND_NIGHT, direct=True)
    pipeplan.run(databases.copy_operator(folder, url), SECOND_NIGHT, direct=True)
    # The only edit: the temporary folders' names are taken out.
    with databases.connect(url) as connection:
        edit = text("UPDATE runs SET config = replace(config, :name, ''), error = replace(error, :name, '')")
        for name in filter(None, (f"{folder}/", make_url(url).query.get("host"))):
            connection.execute(edit, {"name": name})
    _save(url, "json", json.dumps(databases.shown_in_python(config, databases.readable_views(url))))


def _save(url, suffix, content):
    frozen_file(url, suffix).write_bytes(lzma.compress(content.encode()))


if __name__ == "__main__":
    checkout = Path(pipeplan.__file__).parent
    if not subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=checkout, text=True).startswith(RELEASE):
        sys.exit(f"{checkout} is not commit {RELEASE}.\n{__doc__}")
    with tempfile.TemporaryDirectory() as temporary:
        {"interface": freeze_interface, "databases": freeze_databases}[sys.argv[1]](Path(temporary))
