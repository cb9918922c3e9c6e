"""Arithmetic on series of readings. Instants are epoch seconds."""
