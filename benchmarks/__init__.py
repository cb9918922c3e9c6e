"""Speed, measured from outside on throwaway installations. docs/benchmarks.md has the method and the figures."""
