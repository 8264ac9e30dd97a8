"""The campaign file: its model, input distributions, units and tables."""
