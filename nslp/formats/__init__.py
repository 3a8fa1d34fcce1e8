"""Reading planners' files. The names in `__all__` are the public interface."""

from nslp.formats.dataset import example, read_dataset

__all__ = ["example", "read_dataset"]
