"""The base class and the field types that all sections of the config share."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo


class Section(BaseModel):
    """A table of the config file: immutable, with unknown keys refused and inputs kept out of errors."""

    # A validator is built on first use, as `pipeplan fit` needs only one of them.
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True, defer_build=True
    )


def _no_url(path: Any) -> Any:
    """Refuse a URL given as a path, which would be shown and stored with its password."""
    if isinstance(path, str) and "://" in path:
        raise ValueError("should be a path, not a URL; a database goes under url, with table or query")
    return path


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path.cwd())
    return Path(folder, path.expanduser())


Positive = Annotated[float, Field(gt=0, strict=True)]
NonNegative = Annotated[float, Field(ge=0, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
ConfigPath = Annotated[Path, BeforeValidator(_no_url), AfterValidator(_beside_config)]
