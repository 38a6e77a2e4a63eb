"""An agent that searches over the plant's model, and has learnt only the worth of what follows."""
