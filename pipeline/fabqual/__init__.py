"""Semiconductor technology qualification: lab files in, a verdict and a report out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fabqual._version import __version__
from fabqual.errors import FabqualError

if TYPE_CHECKING:
    from fabqual.api import fit_file, fit_life


__all__ = ["FabqualError", "__version__", "fit_file", "fit_life"]


def __getattr__(name: str) -> Any:
    """The numerical libraries take a second to load, which every command would otherwise pay."""
    if name in __all__:
        return getattr(import_module("fabqual.api"), name)
    raise AttributeError(f"module 'fabqual' has no attribute {name!r}")
