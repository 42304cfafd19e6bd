"""The base of every table in a plan or settings file, and their errors in a user's words."""

import json
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError, model_validator
from pydantic_core import ErrorDetails

from fabqual.errors import PlanError, suggest
from fabqual.plan.toml_errors import explain_toml, mangled_paths

TomlTable = dict[str, Any]  # as a file has it, before it is validated

Fraction = Annotated[float, Field(gt=0, lt=1)]
Confidence = Annotated[float, Field(ge=0.5, lt=1)]
Positive = Annotated[float, Field(gt=0)]
# Wide enough for any real target, area or time, and narrow enough that no product of them overflows.
Size = Annotated[float, Field(ge=1e-12, le=1e30)]
Count = Annotated[int, Field(gt=0)]
Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class Block(BaseModel):
    """Strict, so that `true` is never 1 and a lot id written as 12 is never "12"."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config.get("extra") == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            if unknown := [f"unknown key {key!r}. {suggest(key, known)}" for key in data if key not in known]:
                raise ValueError(" Also: ".join(unknown))
        return data


B = TypeVar("B", bound=Block)


def read_toml(path: Path) -> TomlTable:
    """A TOML file in any of the encodings that Notepad saves."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise PlanError(f"{path}: cannot be read ({error.strerror}).") from None
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        text = raw.decode("cp1252", errors="replace")
        # These signs are the same bytes in Windows' Western, Central European and Cyrillic pages; letters are not.
        if any(not (char.isascii() or char in "°µ±·§©®™–—‘’“”") for char in text):
            line = raw.count(b"\n", 0, error.start) + 1
            raise PlanError(f"{path}, line {line}: this is not UTF-8. Save the file with the encoding UTF-8.") from None
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise PlanError(f"{path}, {explain_toml(text, error)}") from None
    if mangled := [f"{path}: {sentence}" for sentence in mangled_paths(data)]:
        raise PlanError("\n".join(mangled))
    return data


def toml_text(value: object) -> str:
    """A text, number, list or table as one line of TOML."""
    if isinstance(value, dict):
        keys = (name if re.fullmatch("[A-Za-z_]+", name) else toml_text(name) for name in value)
        return (
            f"{{ {', '.join(f'{key} = {toml_text(item)}' for key, item in zip(keys, value.values(), strict=True))} }}"
        )
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def validated(model: type[B], data: TomlTable, origin: str) -> B:
    """`data` as a `model`, or a PlanError with a line for each fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        lines = dict.fromkeys(f"{origin}: {_explain(fault, data)}" for fault in error.errors())
        raise PlanError("\n".join(lines)) from None


def _explain(fault: ErrorDetails, data: Any) -> str:
    place = ""
    for part in fault["loc"]:
        # A location also holds the names of union members, which are no keys of the user's.
        if isinstance(data, list) and isinstance(part, int):
            place, data = f"{place}[{part + 1}]", data[part]
        elif isinstance(data, dict) and part in data:
            place, data = f"{place}.{part}", data[part]
    given = fault["input"]
    if fault["type"] == "value_error":
        text = fault["msg"].removeprefix("Value error, ")
    elif fault["type"] == "missing":
        text = f"the key {fault['loc'][-1]!r} is missing."
    elif fault["type"] == "literal_error":
        choices = fault["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        text = f"{given!r} is not known. {suggest(str(given), choices)}"
    elif fault["type"] == "string_type":
        text = f"{given!r} must be text: put it in quotes."
    elif fault["type"] == "list_type" and isinstance(given, dict):
        text = f"must be a list of tables: write [[{place[1:]}]], with two brackets, or put [ ] around the table."
    elif fault["type"] in ("model_type", "dict_type"):
        text = f"{given!r} must be a table, such as {{ key = value }}."
    else:
        text = f"{given!r} {fault['msg'].removeprefix('Input ')}."
        if fault["type"] == "less_than" and fault["ctx"]["lt"] == 1 and 1 < given < 100:
            text += f" For {given:g} % write {given / 100:g}."
    return f"{place[1:]}: {text}" if place else text
