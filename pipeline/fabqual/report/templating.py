"""Jinja2 in a sandbox, with a workspace's templates ahead of the built-in ones."""

import traceback
from collections.abc import Callable, Mapping
from functools import lru_cache

from jinja2 import (
    ChoiceLoader,
    Environment,
    FileSystemLoader,
    FunctionLoader,
    PrefixLoader,
    StrictUndefined,
    TemplateSyntaxError,
    pass_environment,
)
from jinja2.sandbox import ImmutableSandboxedEnvironment

from fabqual.domain import number_formats
from fabqual.errors import FabqualError
from fabqual.report import checks, wording
from fabqual.workspace.bundled import TEMPLATES


def render_template(name: str, overrides: Mapping[str, bytes], context: Mapping[str, object]) -> str:
    """Fills in a template. `overrides` are the workspace's templates, by name.

    Any fault in a template is raised as a FabqualError that names its file and line.
    """
    try:
        return _environment(tuple(overrides.items())).get_template(name).render(context)
    except FabqualError:
        raise
    except TemplateSyntaxError as error:
        raise FabqualError(f"templates/{error.name}, line {error.lineno}: {error.message}") from None
    except Exception as error:
        stack = traceback.extract_tb(error.__traceback__)
        frames = [frame for frame in stack if frame.filename.endswith((".html", ".css"))]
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
        finalize=wording.typeset,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(_FILTERS)
    return environment


@pass_environment
def _template_with_block(environment: Environment, check: str, block: str) -> str:
    """The name of the check's template, or of the built-in one where the workspace's copy lacks the block."""
    name = f"analyses/{check}.html"
    return name if block in environment.get_template(name).blocks else f"default/{name}"


# Workspaces' own templates use these names, so none may change.
_FILTERS: dict[str, Callable[..., object]] = {
    "cell": wording.cell,
    "check_title": checks.check_title,
    "column_title": wording.column_title,
    "counted": number_formats.counted,
    "criteria": checks.criteria,
    "exact": wording.show_exact,
    "figure": wording.show_figure,
    "law": wording.law,
    "law_names": wording.law_names,
    "listed": number_formats.listed,
    "percent": number_formats.percent,
    "precise": wording.precise,
    "raised": wording.raised,
    "reading": wording.reading,
    "rounded_down": wording.rounded_down,
    "sentence": wording.sentence,
    "share": wording.share,
    "size_against": wording.size_against,
    "telling_points": wording.abridged_points,
    "template_with_block": _template_with_block,
    "years": wording.years,
}
