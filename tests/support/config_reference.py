"""List the config's keys from their declarations, each with a link to the passage that explains it."""

import json
import re
from datetime import date
from functools import cache
from itertools import groupby
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from pydantic import SecretStr
from pydantic.fields import FieldInfo

from pipeplan.config import Config
from pipeplan.config.policies import Policies
from pipeplan.config.policies.base import PolicyConfig
from pipeplan.config.section import Section
from pipeplan.config.sources import Source, Sources
from tests.support.manual import DOCS, lines_of

# The pages that explain each section of the config. A policy also has its page under models/.
_PAGES = {
    "": ("configuration",),
    "sources": ("sources", "files", "places", "weather"),
    "classes": ("fitting", "planning", "priors", "costs"),
    "classes.NAME.consequence": ("costs",),
    "classes.NAME.prior": ("priors",),
    "classes.NAME.policies": ("planning", "models/hidden_failures", "models/leak_loss"),
    "sources.TABLE.place": ("places",),
    "duties": ("duties",),
    "findings": ("duties",),
    "calendar": ("calendar",),
    "orders": ("orders",),
    "guards": ("operations",),
    "time_limits": ("operations",),
    "retraining": ("operations",),
    "schedule": ("serving",),
    "alerts": ("alerts",),
    "dask": ("scaling",),
}
_TYPE_WORDS = {
    str: "text",
    SecretStr: "text",
    Path: "path",
    int: "whole number",
    float: "number",
    bool: "true or false",
    date: "date",
}
_BOUND_WORDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
_MOST_CHOICES = 12


def config_reference():
    """Write a table for each section of the config."""
    lines = []
    for path, fields in _sections("", Config):
        if rows := [_row(path, field.alias or name, field, fields) for name, field in fields.items()]:
            title = f"Keys of `{path}`" if path else "Keys at the top"
            lines += ["", f"### {title}", "", "| Key | Value | Default | Explained in |", "|---|---|---|---|"]
            lines += rows
    return lines


def _sections(path, model):
    """Yield each section's path and its plain keys. What sources or policies share is listed once."""
    fields = dict(model.model_fields)
    if model is Sources:
        yield from _sections(f"{path}.TABLE", Source)
        return
    if model is Policies:
        yield f"{path}.POLICY", PolicyConfig.model_fields
    elif issubclass(model, PolicyConfig):
        shared = PolicyConfig.model_fields
        fields = {name: field for name, field in fields.items() if repr(field) != repr(shared.get(name))}
    inner = {name: dict(_inner_sections(field.annotation)) for name, field in fields.items()}
    # `prior` is a name or a section.
    yield path, {name: field for name, field in fields.items() if not inner[name] or name == "prior"}
    for name, found in inner.items():
        for section, suffix in found.items():
            yield from _sections(f"{path}.{name}{suffix}".lstrip("."), section)


def _inner_sections(annotation, suffix=""):
    """Yield the sections within a type, each with what their path gains: ".NAME" in a table of them."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation, suffix
    suffix += ".NAME" * (get_origin(annotation) is dict)
    for argument in reversed(get_args(annotation)):  # so that the first form of a union gives the path
        yield from _inner_sections(argument, suffix)


def _row(path, key, field, siblings):
    values = _value_words(field.annotation, field.metadata)
    default = "the policy's own" if path.endswith("POLICY") and key == "action" else _default_words(field)
    return f"| `{key}` | {values} | {default} | {_link(path, key, siblings)} |".replace("|  |", "| |")


def _value_words(annotation, constraints=()):
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _value_words(arguments[0], [*constraints, *arguments[1:]])
    if origin in (Union, UnionType):
        forms = dict.fromkeys(_value_words(each, constraints) for each in arguments if each is not NoneType)
        return "texts, numbers or dates" if len(forms) > 3 else ", or ".join(forms)
    if origin is Literal:
        return ", ".join(map(_literal, arguments)) if len(arguments) <= _MOST_CHOICES else "a name"
    if origin is list:
        return f"list of {_value_words(arguments[0])}"
    if origin is dict or issubclass(annotation, Section):
        return "table"
    limits = [
        rule for each in constraints for rule in (each.metadata if isinstance(each, FieldInfo) else [each])
    ]
    bounds = {
        words: f"{words} {getattr(rule, name):,.10g}"
        for name, words in _BOUND_WORDS.items()
        for rule in limits
        if hasattr(rule, name)
    }
    return ", ".join([_TYPE_WORDS[annotation], *bounds.values()])


def _default_words(field):
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if default is None or default in ("", [], {}):
        return ""
    return _literal(default.get_secret_value() if isinstance(default, SecretStr) else default)


def _literal(value):
    text = json.dumps(int(value) if isinstance(value, float) and value.is_integer() else value)
    return "`" + text.replace("|", r"\|") + "`"


def _link(path, key, siblings):
    """Link to the passage that explains a key, among those of its section's pages that name it."""
    pages = list(_PAGES[max((name for name in _PAGES if path.startswith(name)), key=len)])
    if policy := re.match(r"classes\.NAME\.policies\.([a-z_]+)", path):
        pages.insert(0, f"models/{policy[1]}")

    def fitness(passage):
        page, anchor, text = passage
        has_row = "| Key |" in text and re.search(rf"^\|[^|]*`(\w+\.)?{key}`", text, re.MULTILINE)
        is_own = policy and page == pages[0] and key != "action"
        return anchor == path, bool(is_own), bool(has_row), sum(_names(text, other) for other in siblings)

    found = [passage for page in pages for passage in _passages(page) if _names(passage[2], key)]
    if not found:
        raise LookupError(f"None of the pages {', '.join(pages)} names the key {key} of [{path}].")
    page, anchor, _ = max(found, key=fitness)
    return f"[{page}]({page}.md#{anchor})"


@cache
def _names(text, key):
    return bool(re.search(rf"[`.]{key}[`.]|\b{key}(\.\S+)? *=", text))


@cache
def _passages(page):
    by_anchor = groupby(lines_of(DOCS / f"{page}.md"), key=lambda line: line[0])
    return [(page, anchor, "\n".join(line for _, _, line in lines)) for anchor, lines in by_anchor]
