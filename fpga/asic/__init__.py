"""From a design to a timed standard-cell netlist."""
