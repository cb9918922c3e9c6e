"""The processes of `airqa serve`, and the supervisor that keeps them running."""
