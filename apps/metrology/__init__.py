"""Every formula and criterion, as plain functions. Nothing here imports Django."""
