"""Read the files that users download or make, recognised by content."""

from h2gym.series.reading.read import read_series

__all__ = ["read_series"]
