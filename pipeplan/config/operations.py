"""`[guards]` and `[retraining]`: what an unattended run may do."""

from pipeplan.config.section import Section


class GuardsConfig(Section):
    pass


class RetrainingConfig(Section):
    pass
