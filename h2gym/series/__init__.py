"""From frames to one regular table of what a plant needs: choose, align and fill."""
