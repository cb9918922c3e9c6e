"""Faults, the data that they put in doubt, and the rulings on those data.

Start with `refresh`, which every write reaches through `apps.analysers.changes`.
"""
