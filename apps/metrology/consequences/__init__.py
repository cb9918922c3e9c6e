"""An analyser's faults, data in doubt, due dates and status all follow from its records here.

Start with `derive`. It reads `facts` and returns `results`, and knows neither a database nor a clock.
"""

from apps.metrology.consequences.derivation import derive

__all__ = ["derive"]
