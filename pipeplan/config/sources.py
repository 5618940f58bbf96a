"""`[sources.*]`: where each input table comes from."""

from pydantic import SecretStr

from pipeplan.config.reading import ReadOptions
from pipeplan.config.section import ConfigPath, Section


class Source(ReadOptions):
    file: ConfigPath | None = None
    url: SecretStr | None = None
    table: str | None = None
    query: str | None = None


class Sources(Section):
    assets: Source | None = None
    failures: Source | None = None
    maintenance: Source | None = None
    weather: Source | None = None
    flows: Source | None = None
    readings: Source | None = None
    holds: Source | None = None
    pins: Source | None = None
