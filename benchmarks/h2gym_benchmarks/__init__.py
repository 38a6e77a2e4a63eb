"""Evaluation, statistics, reports and the `h2gym` command, which is their public interface."""

__all__: list[str] = []
