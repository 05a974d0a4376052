"""``sson``: a network as a sum of parts."""
