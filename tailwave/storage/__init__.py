"""The HDF5 campaign store."""
