"""Small services that every layer may use: warnings, checks, pickling and parallel work."""
