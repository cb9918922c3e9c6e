"""Where an instrument has been and when it was out of service: showing it, and putting it right."""
