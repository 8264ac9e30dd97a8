"""The campaign file: its model, input laws, units and tables."""
