"""What plants are written with: parameters, fields, compiled equations and random streams."""
