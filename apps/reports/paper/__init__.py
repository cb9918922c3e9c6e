"""Label sheets and blank forms. They are printed on demand, and are neither numbered nor kept."""
