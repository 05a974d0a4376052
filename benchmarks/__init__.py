"""gstruct beside its peers at equal accuracy. docs/benchmarks.md has the method."""
