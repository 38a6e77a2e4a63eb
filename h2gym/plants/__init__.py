"""One module for each plant: its parameters, layout and step."""
