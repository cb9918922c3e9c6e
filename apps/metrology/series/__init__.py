"""Arithmetic on series of readings. Instants are epoch seconds. Only `flags` loads without NumPy."""
