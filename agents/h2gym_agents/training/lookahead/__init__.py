"""Training the worth that a lookahead agent searches with."""
