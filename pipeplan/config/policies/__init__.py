"""`[classes.*.policies]`: one section for each policy that a class follows."""

from typing import get_args

from pipeplan.config.policies.age_replacement import AgeReplacementConfig
from pipeplan.config.policies.base import PolicyConfig
from pipeplan.config.policies.corrosion import CorrosionConfig
from pipeplan.config.policies.crew_cycle import CrewCycleConfig
from pipeplan.config.policies.hidden_failures import HiddenFailuresConfig
from pipeplan.config.policies.leak_loss import LeakLossConfig
from pipeplan.config.policies.overhaul_sequence import OverhaulSequenceConfig
from pipeplan.config.policies.performance_drift import PerformanceDriftConfig
from pipeplan.config.policies.reliability_target import ReliabilityTargetConfig
from pipeplan.config.policies.repair_or_replace import RepairOrReplaceConfig
from pipeplan.config.policies.route import RouteConfig
from pipeplan.config.section import Section


class Policies(Section):
    """The registry of policies. A field's name is also that of its module in `planning.policies`."""

    reliability_target: ReliabilityTargetConfig | None = None
    age_replacement: AgeReplacementConfig | None = None
    overhaul_sequence: OverhaulSequenceConfig | None = None
    hidden_failures: HiddenFailuresConfig | None = None
    route: RouteConfig | None = None
    crew_cycle: CrewCycleConfig | None = None
    leak_loss: LeakLossConfig | None = None
    performance_drift: PerformanceDriftConfig | None = None
    repair_or_replace: RepairOrReplaceConfig | None = None
    corrosion: CorrosionConfig | None = None

    @classmethod
    def section_types(cls) -> dict[str, type[PolicyConfig]]:
        """Each policy's class of section, by name, for a reader of traits that has no config at hand."""
        return {name: get_args(field.annotation)[0] for name, field in cls.model_fields.items()}

    @property
    def chosen(self) -> dict[str, PolicyConfig]:
        """The sections of the policies that the class follows, by name."""
        return {name: section for name, section in self if section is not None}

    @property
    def hidden(self) -> HiddenFailuresConfig | None:
        """The section that describes the class's hidden failures, or None if no policy models them.

        Of several, the last field above is taken, so `route` wins over `hidden_failures`, which it extends.
        """
        for section in reversed(self.chosen.values()):
            if section.hidden_failures:
                assert isinstance(section, HiddenFailuresConfig)
                return section
        return None
