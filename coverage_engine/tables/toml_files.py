"""Read the TOML files that users write, and validate them against a pydantic model."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.core.notices import announce
from coverage_engine.tables.table_reader import read_text

STRICT_CONFIG = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)
Model = TypeVar("Model", bound=BaseModel)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """Return the document in TOML text that has any line endings. `path` is only for messages."""
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: it is not valid TOML ({error}); correct that line") from None


def read_toml(path: Path, newest_version: int) -> tuple[dict[str, Any], int]:
    """Read a TOML file. Return the document without its `format_version`, and that version.

    The version is 1 if the file states none. It is an error if it exceeds `newest_version`.
    """
    text, notes = read_text(path)
    for note in notes:
        announce(note)
    document = parse_toml(text, path)
    version = document.pop("format_version", 1)
    if type(version) is not int or version < 1:
        raise InputError(
            f"{path}: format_version must be a whole number with no quotes, such as 1, not "
            f"{checks.short_repr(version)}"
        )
    if version > newest_version:
        raise InputError(
            f"{path}: its format_version is {version}, and this release reads up to "
            f"{newest_version}; upgrade coverage-engine"
        )
    return document, version


def validate_document(model: type[Model], document: Any, path: Path, prefix: str = "") -> Model:
    """Return `document` as an instance of `model`, or raise one InputError for all invalid keys.

    In the message, `path` names the file, and `prefix` is put before each dotted key.
    """
    try:
        return model.model_validate(document)
    except ValidationError as error:
        lines = list(
            dict.fromkeys(
                _describe_error(model, dict(details), prefix) for details in error.errors()
            )
        )
    heading = f"{path}:" if len(lines) == 1 else f"{path}: correct these {len(lines)} problems:\n "
    raise InputError(heading + " " + "\n  ".join(lines))


def _describe_error(model: type[BaseModel], error: dict[str, Any], prefix: str) -> str:
    """Return one line that names the dotted key of a pydantic error and says what is wrong."""
    keys = [prefix] if prefix else []
    valid_keys = list(model.model_fields)
    current_model: type[BaseModel] | None = model
    for step in error["loc"]:
        if isinstance(step, str) and current_model is not None:
            keys.append(step)
            valid_keys = list(current_model.model_fields)
            field = current_model.model_fields.get(step)
            current_model = _find_nested_model(field.annotation) if field else None
    key_path = ".".join(keys) or "it"
    if error["type"] == "extra_forbidden":
        hint = checks.spelling_hint(keys[-1], valid_keys) or "; remove it"
        return f"{key_path} is not a known key{hint}"
    if error["type"] == "missing":
        return f"{key_path} is missing; add it"
    if error["type"] == "value_error":
        return f"{key_path}: {error['ctx']['error']}"
    message = (
        "should be a table"
        if error["type"] == "model_type"
        else error["msg"].removeprefix("Input ")
    )
    return f"{key_path} {message}, not {checks.short_repr(error['input'])}"


def _find_nested_model(annotation: Any) -> type[BaseModel] | None:
    """Return the first pydantic model class inside a type annotation, or None."""
    if (
        isinstance(annotation, type)
        and not get_args(annotation)
        and issubclass(annotation, BaseModel)
    ):
        return annotation
    return next(filter(None, map(_find_nested_model, get_args(annotation))), None)
