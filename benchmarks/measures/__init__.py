"""What `speed.py` measures. Each function returns one table."""
