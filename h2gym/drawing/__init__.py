"""Plots of trajectories, and the frames of `render`."""
