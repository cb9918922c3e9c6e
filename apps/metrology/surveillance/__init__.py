"""Stack monitors: the weekly range check and the annual surveillance test (ISO 14385-2:2014, 6.7 and 7)."""
