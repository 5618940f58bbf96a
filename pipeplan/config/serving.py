"""`[schedule]` and `[dask]`: when and where runs take place."""

from pipeplan.config.section import Section


class ScheduleConfig(Section):
    pass


class DaskConfig(Section):
    pass
