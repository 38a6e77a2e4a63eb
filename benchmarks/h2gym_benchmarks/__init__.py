"""Evaluation, statistics and reports. The `h2gym` command and `sweeps` are their public face."""

__all__: list[str] = []
