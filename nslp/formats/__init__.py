"""Reading planners' files. The names in `__all__` are the public interface."""

from nslp.formats.dataset import example, read_dataset
from nslp.formats.dialect import Dialect
from nslp.formats.readings.reading_tables import read_counter_totals, read_group_totals, read_plate_reads

__all__ = ["Dialect", "example", "read_counter_totals", "read_dataset", "read_group_totals", "read_plate_reads"]
