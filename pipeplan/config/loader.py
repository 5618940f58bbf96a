"""Load a TOML file as a checked config, or raise an error that names each mistake."""

import codecs
import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from pipeplan.config.alerts import AlertsConfig
from pipeplan.config.root import Config
from pipeplan.errors import ConfigError
from pipeplan.redaction import printable

# What `pipeplan init` writes where it leaves a question open.
UNANSWERED = "ANSWER HERE"
_ALERTS_LINES = 100


def load_config(path: str | os.PathLike[str] = "pipeplan.toml") -> Config:
    """Read and check a config file. PIPEPLAN_DATABASE, if set, overrides its `database`."""
    file = Path(path).absolute()
    settings = _read_toml(file)
    if override := os.environ.get("PIPEPLAN_DATABASE"):
        settings["database"] = override
    return checked_config(settings, file)


def checked_config(settings: Mapping[str, Any], file: Path) -> Config:
    """Check settings as if they stood in this file."""
    try:
        config = Config.model_validate(settings, context={"folder": file.parent})
    except ValidationError as error:
        problems = dict.fromkeys(_describe(problem) for problem in error.errors())
        raise ConfigError(f"{file}:\n" + "\n".join(f"  {problem}" for problem in problems)) from None
    config._path = file
    return config


def salvage_alerts(file: Path) -> AlertsConfig:
    """Read those keys of `[alerts]` that are sound, from a config that is not."""
    try:
        text = _read_text(file)
    except ConfigError:
        return AlertsConfig()
    # Where the whole is not TOML: the longest run of lines, from the section's heading on, that is.
    lines = re.split(r"(?m)^(?=[ \t]*\[\s*alerts\s*\])", text)[-1].splitlines()[:_ALERTS_LINES]
    section: Any = None
    for part in (text, *("\n".join(lines[:count]) for count in range(len(lines), 0, -1))):
        with suppress(tomllib.TOMLDecodeError):
            section = tomllib.loads(part).get("alerts")
            break
    sound: dict[str, Any] = {}
    for key, value in section.items() if isinstance(section, dict) else ():
        with suppress(ValidationError):
            AlertsConfig.model_validate({key: value})
            sound[key] = value
    return AlertsConfig.model_validate(sound, context={"folder": file.parent})


def _read_text(file: Path) -> str:
    try:
        content = file.read_bytes()
    except FileNotFoundError:
        raise ConfigError(f"There is no config at {file}. Pass --config, or run `pipeplan init`.") from None
    except OSError as error:
        raise ConfigError(f"Cannot read {file}: {error.strerror}.") from None
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        raise ConfigError(f"{file} is not UTF-8 text. Save it again as UTF-8.") from None


def _read_toml(file: Path) -> dict[str, Any]:
    text = _read_text(file)
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        is_escape = any(word in str(error) for word in ("hex value", "Unescaped", "Escaped"))
        hint = " Write a path that has backslashes in 'single quotes'." if is_escape else ""
        raise ConfigError(f"{file} is not valid TOML: {error}.{hint}") from None
    if _is_unanswered(settings):
        advice = f'{file} has open questions. Put each answer in place of "{UNANSWERED}":'
        raise ConfigError("\n".join([advice, *map(printable, _open_questions(text))]))
    return settings


def _is_unanswered(setting: Any) -> bool:
    if isinstance(setting, dict):
        return _is_unanswered(list(setting.values()))
    return any(map(_is_unanswered, setting)) if isinstance(setting, list) else setting == UNANSWERED


def _open_questions(text: str) -> Iterator[str]:
    """Describe each line that awaits an answer, by the question in the comment above it."""
    comment = ""
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if line.startswith("#"):
            comment += line.removeprefix("#")
            continue
        if UNANSWERED in line:
            _, asks, question = comment.rpartition("QUESTION:")
            yield f"  line {number}, {line.rpartition(' = ')[0] or line}" + (f":{question}" if asks else "")
        comment = ""


def _describe(problem: Mapping[str, Any]) -> str:
    location = problem["loc"]
    key = ".".join(map(str, location))
    if problem["type"] == "extra_forbidden":
        known = _keys_at(location[:-1])
        close = get_close_matches(str(location[-1]), known, n=1)
        hint = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"
        if len(location) > 1 and location[-1] in _keys_at(()):
            hint = "it belongs at the top of the file, before the first [section]"
        return f"{key}: unknown key; {hint}"
    if problem["type"] == "missing":
        return f"{key}: this key is required"
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    return f"{key}: {message}" if key else message


def _keys_at(location: Sequence[str | int]) -> list[str]:
    """List the keys that the section at this place in the config accepts."""
    section: type[BaseModel] = Config
    named_by_user = False
    for step in location:
        if named_by_user or isinstance(step, int):
            named_by_user = False
        elif field := section.model_fields.get(step):
            section = _section_in(field.annotation) or section
            named_by_user = "dict[" in str(field.annotation)
    return [field.alias or name for name, field in section.model_fields.items()]


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
