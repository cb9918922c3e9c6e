"""Inter-laboratory comparisons, by the method of JRC report EUR 27012."""
