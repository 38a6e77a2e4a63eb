"""How each bundled file is made from its source. `build.py` runs these; none is installed."""
