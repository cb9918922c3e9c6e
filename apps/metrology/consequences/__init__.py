"""What follows from an analyser's records: its faults, its data in doubt, what is due, and its status.

Start with `derive`. It reads `facts` and returns `results`, and knows neither a database nor a clock.
"""

from apps.metrology.consequences.derivation import derive

__all__ = ["derive"]
