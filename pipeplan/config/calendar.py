"""`[calendar]`: the crews, money and days available."""

from pipeplan.config.section import Section


class CalendarConfig(Section):
    pass
