"""A database of the first schema version, frozen as SQL, and what its views showed.

`python -m tests.support.first_version` wrote the files from a tiny simulated network. Once that version is
released they must never be written again: their worth is that they stay as they are while the code moves on.
"""

import json
import re
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from pipeplan.db.views import views
from tests.support.networks import CREWS, Network, night

FOLDER = Path(__file__).parents[1] / "db" / "first_version"


def tiny_network(folder, database=None):
    return Network(folder, database, mains=0, valves=5, sections=CREWS + "budget = 1000\n")


def second_night(network):
    network.add("maintenance", asset_id="V001", done_on=str(night(0)), action="replacement")
    network.add("failures", asset_id="nobody", failed_on="2020-01-01")
    network.edit("V002", retired_on=str(night(0)))


def shown(network, name):
    return json.loads(network.view(name).to_json(orient="split", index=False, date_format="iso"))


def _freeze():
    with tempfile.TemporaryDirectory() as name:
        network = tiny_network(Path(name))
        network.run()
        second_night(network)
        network.run(1)
        with closing(sqlite3.connect(network.folder / "pipeplan.db")) as database, database:
            for table, column in (("runs", "config"), ("rejected_rows", "origin")):
                database.execute(f"UPDATE {table} SET {column} = replace({column}, ?, '')", [f"{name}/"])
            # A few points guard these two tables as well as hundreds would.
            database.execute("DELETE FROM curve_rows WHERE ordinal > 4")
            database.execute("DELETE FROM fit_diagnostics WHERE ordinal > 4")
            dump = re.sub(r"[ \t]+\n", "\n", "\n".join(database.iterdump()))
        FOLDER.mkdir(exist_ok=True)
        (FOLDER / "database.sql").write_text(dump + "\n")
        lines = [
            json.dumps({"view": view, **shown(network, view)})
            for view in (*views.tables, "runs", "rejected_rows")
        ]
        (FOLDER / "views.jsonl").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    _freeze()
