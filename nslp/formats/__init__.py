"""Reading planners' files. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from nslp.formats.dataset import example, read_dataset
from nslp.formats.dialect import Dialect

if TYPE_CHECKING:
    from nslp.formats.readings.counts import read_counter_periods, read_counter_totals
    from nslp.formats.readings.devices import read_devices
    from nslp.formats.readings.groups import read_group_totals
    from nslp.formats.readings.options import ReadingOptions
    from nslp.formats.readings.plate_reads import read_plate_log, read_plate_reads

# Loaded on first use, so that reading routes does not pay for numpy.
_LAZY = {
    "ReadingOptions": "options",
    "read_counter_periods": "counts",
    "read_counter_totals": "counts",
    "read_devices": "devices",
    "read_group_totals": "groups",
    "read_plate_log": "plate_reads",
    "read_plate_reads": "plate_reads",
}

__all__ = [
    "Dialect",
    "ReadingOptions",
    "example",
    "read_counter_periods",
    "read_counter_totals",
    "read_dataset",
    "read_devices",
    "read_group_totals",
    "read_plate_log",
    "read_plate_reads",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'nslp.formats' has no attribute {name!r}")
        return getattr(import_module(f"nslp.formats.readings.{_LAZY[name]}"), name)
