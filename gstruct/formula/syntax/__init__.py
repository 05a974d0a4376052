"""Formula text to terms, with no data."""
