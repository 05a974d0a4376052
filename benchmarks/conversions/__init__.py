"""Check the conversions in docs/coming-from.md: ``python -m benchmarks.conversions``."""
