"""The parts of the benchmarks that need Django."""
