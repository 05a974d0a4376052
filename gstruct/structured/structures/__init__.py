"""The shapes of blocks, and the parts that they make."""
