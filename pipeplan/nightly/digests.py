"""Fingerprints of what a fit or a plan rests on. They are the same in every process and database."""

import hashlib
import json
from collections.abc import Sequence

from pipeplan.config import Config
from pipeplan.ingest.parts import Part
from pipeplan.version import VERSION


def digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()[:16]


def settings_digest(config: Config, class_name: str) -> str:
    settings = config.classes[class_name].model_dump(mode="json")
    return digest(VERSION, settings, config.observed_from, config.observed_until)


def records_digest(parts: Sequence[Part], tables: Sequence[str]) -> str:
    """The weather counts by complete months, or every night would bring a change."""
    names = ["climate" if table == "weather" else table for table in tables]
    return digest(sorted([part.group, *(part.digests.get(name, "") for name in names)] for part in parts))
