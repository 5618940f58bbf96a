"""Solve any model by name, from plain parameters to a plain answer: the code behind `pipeplan solve`."""

import json
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np

from pipeplan.errors import ParameterError
from pipeplan.models import checks

MODELS = (
    "reliability_target",
    "age_replacement",
    "overhaul_sequence",
    "inspect_and_service",
    "inspect_and_repair",
    "hidden_failures",
    "route",
    "crew_cycle",
    "leak_loss",
    "performance_drift",
    "repair_or_replace",
    "corrosion",
)
_SERIES_MODELS = ("leak_loss", "performance_drift")


def solve(model: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Solve one case. An interval of None means that planned work never pays."""
    checks.choice("model", model, MODELS)
    if not isinstance(parameters, Mapping):
        raise ParameterError(f"input must be an object with the parameters of {model}")
    if model not in _SERIES_MODELS:
        _refuse_lists_of_numbers(parameters)
    with np.errstate(all="ignore"):
        answer: dict[str, Any] = import_module(f"pipeplan.models.{model}").solve(parameters)
    try:
        json.dumps(answer, allow_nan=False)
    except ValueError:
        raise ParameterError(
            f"the answer of {model} overflows; check life and the units of the input"
        ) from None
    return answer


def _refuse_lists_of_numbers(parameters: Mapping[str, Any]) -> None:
    for name, value in parameters.items():
        for item in value if isinstance(value, list) and value else [value]:
            if isinstance(item, Mapping):
                _refuse_lists_of_numbers(item)
            elif isinstance(value, list) and name not in ("objects", "parts"):
                raise ParameterError(f"{name} must be a single value, not a list")
