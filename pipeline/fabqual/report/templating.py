"""Jinja2 in a sandbox, with a workspace's templates ahead of the built-in ones."""

import traceback
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from jinja2 import ChoiceLoader, FileSystemLoader, FunctionLoader, PrefixLoader, StrictUndefined, TemplateSyntaxError
from jinja2.sandbox import ImmutableSandboxedEnvironment

from fabqual.errors import FabqualError
from fabqual.report.wording import FILTERS, typeset
from fabqual.workspace.bundled import TEMPLATES


def render_template(name: str, overrides: Mapping[str, bytes], context: Mapping[str, Any]) -> str:
    try:
        return _environment(tuple(overrides.items())).get_template(name).render(context)
    except FabqualError:
        raise
    except TemplateSyntaxError as error:
        raise FabqualError(f"templates/{error.name}, line {error.lineno}: {error.message}") from None
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename.endswith((".html", ".css"))]
        place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else f"templates/{name}"
        raise FabqualError(f"{place}: {type(error).__name__}: {error}") from error


@lru_cache(maxsize=4)
def _environment(overrides: tuple[tuple[str, bytes], ...]) -> ImmutableSandboxedEnvironment:
    own = dict(overrides)

    def load(name: str) -> tuple[str, str, Callable[[], bool]] | None:
        return (own[name].decode("utf-8-sig"), f"templates/{name}", lambda: True) if name in own else None

    built_in = FileSystemLoader(TEMPLATES)
    environment = ImmutableSandboxedEnvironment(
        loader=ChoiceLoader([FunctionLoader(load), built_in, PrefixLoader({"default": built_in})]),
        autoescape=True,
        finalize=typeset,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(FILTERS)
    return environment
