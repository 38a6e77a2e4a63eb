"""The leaderboard as tables, plots and files."""
