"""A network's own methods: a definition in plain data, and the Method that is built from it."""
