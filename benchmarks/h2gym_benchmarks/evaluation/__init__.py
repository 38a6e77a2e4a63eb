"""What is played, by whom, where it is stored, and the statistics of it."""
