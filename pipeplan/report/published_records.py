"""Load the checked records from which the published run planned."""

from collections.abc import Collection, Iterator
from itertools import groupby

from pydantic import TypeAdapter
from sqlalchemy import Connection

from pipeplan.db.groups import groups_of_run
from pipeplan.db.runs import Run
from pipeplan.db.snapshots import read_snapshots
from pipeplan.ingest.store.partitions import Partition, assemble, snapshots_of
from pipeplan.records import Records

_PARTITION = TypeAdapter(Partition)


def records_by_class(
    connection: Connection, run: Run, classes: Collection[str], tables: Collection[str]
) -> Iterator[tuple[str, Records]]:
    """Yield each of these classes with its records: `assets`, `failure_counts` and these `tables`.

    The input tables would not do: an operator's own may hold rows that the run rejected.
    """
    groups = groups_of_run(connection, run.run_id)
    for name, keys in groupby(sorted(key for key in groups if key[0] in classes), key=lambda key: key[0]):
        partitions = [_PARTITION.validate_json(groups[key].records) for key in keys]
        wanted = snapshots_of(partitions, ["assets", "failure_counts", *tables])
        contents = read_snapshots(connection, (digest for digests in wanted.values() for digest in digests))
        yield name, assemble(contents, wanted, run.as_of, max(each.observed_until for each in partitions))
