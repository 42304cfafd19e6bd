"""The filters through which templates show numbers and text."""

from collections.abc import Callable
from typing import Any

from fabqual.figures import figure

FILTERS: dict[str, Callable[..., Any]] = {"figure": figure}
