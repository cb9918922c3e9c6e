"""Diffusive samplers: EN 838:2010."""
