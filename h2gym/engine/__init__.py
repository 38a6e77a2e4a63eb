"""Running plants: the compiled loop, and the series, actions and observations around it."""
