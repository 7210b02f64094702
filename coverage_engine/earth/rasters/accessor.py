"""xarray's `.rio`, from its first use. Importing rioxarray takes longer than a map does."""

import sys
from importlib import import_module
from typing import Any

import xarray as xr


class _OnFirstUse:
    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None:  # or xarray would warn when rioxarray takes the name
            raise AttributeError("rio")
        import_module("rioxarray")
        return instance.rio


def offer() -> None:
    """Give `.rio` to all DataArrays and Datasets."""
    for owner in (xr.DataArray, xr.Dataset):
        if "rio" not in vars(owner):
            owner.rio = _OnFirstUse()  # type: ignore[union-attr]


def is_loaded() -> bool:
    """Whether anything has used it yet."""
    return "rioxarray" in sys.modules
