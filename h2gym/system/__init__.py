"""The machine: files, digests, cores and optional packages."""
