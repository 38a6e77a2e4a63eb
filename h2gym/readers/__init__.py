"""Read the files that users download or make, recognised by content."""

from h2gym.readers.read import read_series

__all__ = ["read_series"]
