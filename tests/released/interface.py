"""Describe the public interface as plain data, and list what one description breaks of another.

A description maps a path, such as "plan > --limit", to the facts that callers rely on there: whether it is
`required`, its `default`, its `position`, and the values that it `accepts`.
"""

import dataclasses
import inspect
import math
from collections.abc import Mapping
from datetime import date
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin, get_type_hints

import pandas as pd
import typer
from pydantic import BaseModel, SecretStr
from pydantic.json_schema import GenerateJsonSchema, NoDefault

import pipeplan
from pipeplan.cli import build_app
from tests.released.databases import INPUT_TABLES, SECOND_NIGHT, columns_by_relation, readable_views
from tests.released.solve_cases import SOLVE_CASES

# Besides the views, docs/database.md offers these to analysts.
DOCUMENTED_TABLES = (*INPUT_TABLES, "fits", "fit_parameters", "run_fits", "run_groups")
LOWER_BOUNDS, UPPER_BOUNDS = ("minimum", "exclusiveMinimum"), ("maximum", "exclusiveMaximum")


def breaks(released, now):
    """List each way in which a use of `released` would no longer work. Additions are free."""
    found = []
    for path, was in released.items():
        if path not in now:
            found.append(f"{path} is gone")
            continue
        facts = now[path]
        if facts.get("required") and not was.get("required"):
            found.append(f"{path} has become required")
        for name in was.keys() - {"required", "accepts"}:
            if name not in facts or facts[name] != was[name]:
                found.append(f"{path}: {name} was {was[name]!r} and is {facts.get(name)!r}")
        for values in was.get("accepts", ()):
            if not any(_covers(offer, values) for offer in facts.get("accepts", ())):
                found.append(f"{path} no longer accepts {values}")
    for path in sorted(now.keys() - released.keys()):
        if now[path].get("required") and path.rpartition(" > ")[0] in released:
            found.append(f"{path} is new and required")
    return found


def _covers(offer, values):
    """Whether the offered set of values holds all of the released one."""

    def bound(facts, names, sign):
        given = [(sign * facts[name], name.startswith("exclusive")) for name in names if name in facts]
        return max(given, default=(-math.inf, False))

    same_type = offer.get("type") in (None, values.get("type"))
    widened = (values.get("type"), offer.get("type")) == ("integer", "number")
    others = offer.keys() - {"type", *LOWER_BOUNDS, *UPPER_BOUNDS}
    return (
        (same_type or widened)
        and all(offer[name] == values.get(name) for name in others)
        and bound(offer, LOWER_BOUNDS, 1) <= bound(values, LOWER_BOUNDS, 1)
        and bound(offer, UPPER_BOUNDS, -1) <= bound(values, UPPER_BOUNDS, -1)
    )


def commands():
    """Describe each command's flags by name, and its arguments by position."""
    found = {}
    for name, command in typer.main.get_command(build_app()).commands.items():
        found[name] = {}
        hints = get_type_hints(command.callback)
        arguments = [given for given in command.params if given.param_type_name == "argument"]
        for given in command.params:
            limits = {"minimum": given.min, "maximum": given.max}
            limits = {side: limit for side, limit in limits.items() if limit is not None}
            facts = {"accepts": [values | limits for values in _hinted_values(hints[given.name])]}
            facts |= {"required": True} if given.required else {"default": _plain(given.default)}
            if given in arguments:
                found[f"{name} > argument {arguments.index(given) + 1}"] = facts
            else:
                found |= {f"{name} > {flag}": facts for flag in (*given.opts, *given.secondary_opts)}
    return found


def _hinted_values(hint):
    if get_origin(hint) in (Union, UnionType):
        return [values for part in get_args(hint) if part is not NoneType for values in _hinted_values(part)]
    if get_origin(hint) is Literal:
        return [{"type": type(value).__name__, "const": value} for value in get_args(hint)]
    return [{"type": str(hint) if get_origin(hint) else hint.__name__}]


class _SchemaWithDefaults(GenerateJsonSchema):
    def get_default_value(self, schema):
        default = (
            schema["default_factory"]() if "default_factory" in schema else schema.get("default", NoDefault)
        )
        if isinstance(default, BaseModel):
            return {}  # its own keys have their defaults
        if isinstance(default, dict):
            return dict(default)  # pydantic cannot write a subclass
        return default.get_secret_value() if isinstance(default, SecretStr) else default


def config_keys(config):
    """Describe every key. In a path, * is a name that the user chooses and [] is an item of a list."""
    root = type(config).model_json_schema(schema_generator=_SchemaWithDefaults)
    found = {}

    def visit(path, schema):
        facts = found.setdefault(path, {"accepts": []})
        if "default" in schema:
            facts["default"] = schema["default"]
        if "$ref" in schema:
            schema = root["$defs"][schema["$ref"].rpartition("/")[2]]
        if options := schema.get("anyOf", schema.get("oneOf")):
            for option in options:
                visit(path, option)
            return
        limits = ("type", "const", "format", "pattern", "minLength", "maxLength", "minItems", "maxItems")
        values = {name: schema[name] for name in (*limits, *LOWER_BOUNDS, *UPPER_BOUNDS) if name in schema}
        facts["accepts"] += [values | {"const": value} for value in schema.get("enum", ())] or [values]
        children = {"[]": schema.get("items"), "*": schema.get("additionalProperties")}
        any_name = {} if isinstance(children["*"], dict) else None
        children |= {"* (the name)": schema.get("propertyNames", any_name), **schema.get("properties", {})}
        for name, child in children.items():
            if isinstance(child, dict):
                visit(f"{path} > {name}", child)
        for name in schema.get("required", ()):
            found[f"{path} > {name}"]["required"] = True

    visit("config", root)
    return found


def functions():
    """Describe the names in `pipeplan.__all__`, and the flow that a work pool runs."""
    from pipeplan.flows.nightly import nightly

    found = dict(_signature("pipeplan.flows.nightly.nightly()", nightly.fn))
    for name in pipeplan.__all__:
        value = getattr(pipeplan, name)
        if inspect.isclass(value):
            found[name] = {"is_exception": issubclass(value, Exception)}
        else:
            found |= _signature(f"{name}()", value)
    return found


def _signature(path, function):
    yield path, {}
    for position, given in enumerate(inspect.signature(function).parameters.values()):
        facts = {}
        if given.kind not in (given.VAR_POSITIONAL, given.VAR_KEYWORD):
            facts = {"required": True} if given.default is given.empty else {"default": _plain(given.default)}
        if given.kind in (given.POSITIONAL_ONLY, given.POSITIONAL_OR_KEYWORD):
            facts["position"] = position
        if given.kind in (given.KEYWORD_ONLY, given.POSITIONAL_OR_KEYWORD):
            facts["by_name"] = True
        yield f"{path} > {given.name}", facts


def _plain(default):
    if default is None or isinstance(default, bool | int | float | str):
        return default
    return "a function" if callable(default) else str(default)


def returned_values(config):
    """Describe what the functions return for the simulated operator. This runs a night and prunes."""
    lives = pd.DataFrame({"time": range(5, 45), "event": 1, "load": [1, 2, 4, 3] * 10})
    results = {
        "load_config": config,
        "check_sources": pipeplan.check_sources(config, SECOND_NIGHT),
        "read_plan": pipeplan.read_plan(config),
        "records_of_run": pipeplan.records_of_run(config, 1, "segment"),
        "explain": pipeplan.explain(config, "pump-01"),
        "run": pipeplan.run(config, SECOND_NIGHT, direct=True),
        "what_if": pipeplan.what_if(config, add_crew=["east"]),
        "backtest": pipeplan.backtest(_pumps_only(config), date(2021, 1, 1), date(2024, 1, 1)),
        "fit_life_table": pipeplan.fit_life_table(lives, ["load"], "newton"),
        "check_health": pipeplan.check_health(config, 26),
        "prune_history": pipeplan.prune_history(config, 0),
    }
    found = {}
    for name, result in results.items():
        found |= _fields(f"{name}()", result)
        if _has_fields(result):
            found |= _methods_and_properties(f"{name}()", result)
    for model, parameters in SOLVE_CASES.items():
        found |= _json_keys(f"solve({model})", pipeplan.solve(model, parameters))
    return found


def _pumps_only(config):
    """Return a config of one class, which is quick to fit."""
    path = config.path.with_name("pumps.toml")
    path.write_text(
        config.path.read_text().replace('"assets.csv"', '"assets.csv", keep.asset_class = "pump"')
    )
    return pipeplan.load_config(path)


def _public_names(value):
    inherited = dir(BaseModel) if isinstance(value, BaseModel) else ()
    return [name for name in dir(value) if not name.startswith("_") and name not in inherited]


def _methods_and_properties(path, result):
    for name in _public_names(result):
        if inspect.ismethod(member := getattr(result, name)):
            yield from _signature(f"{path} > {name}()", member)
            if name in ("to_json", "to_dict"):
                yield from _json_keys(f"{path} > {name}() > result", member())
        else:
            yield f"{path} > {name}", {}


def _fields(path, value):
    """Walk the data below a result. The methods of the objects nested in it are internal."""
    yield path, {}
    if isinstance(value, pd.DataFrame):
        yield from ((f"{path} > column {name}", {}) for name in value.columns)
    elif isinstance(value, Mapping):
        for item in filter(_has_fields, value.values()):
            yield from _fields(f"{path} > *", item)
    elif isinstance(value, list | tuple):
        for item in filter(_has_fields, value):
            yield from _fields(f"{path} > []", item)
    elif _has_fields(value):
        is_model = isinstance(value, BaseModel)
        for name in type(value).model_fields if is_model else (f.name for f in dataclasses.fields(value)):
            if not name.startswith("_"):
                yield from _fields(f"{path} > {name}", getattr(value, name))


def _has_fields(value):
    return dataclasses.is_dataclass(value) or isinstance(value, BaseModel)


def _json_keys(path, value):
    yield path, {}
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _json_keys(f"{path} > {key}", item)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield from _json_keys(f"{path} > []", value[0])


def view_columns(config):
    """Describe the columns of the views and the documented tables, after today's migrations."""
    pipeplan.read_view(config, "current_run")
    url = config.database.get_secret_value()
    columns = columns_by_relation(url)
    names = [name for name in (*readable_views(url), *DOCUMENTED_TABLES) if name in columns]
    return {f"{name} > {column}": {} for name in names for column in columns[name]}


# Each takes the config of a restored database.
PARTS = {
    "commands": lambda _: commands(),
    "config_keys": config_keys,
    "functions": lambda _: functions(),
    "view_columns": view_columns,
    "returned_values": returned_values,
}
