"""The network's own methods: their versions, pages, routes and file."""
