"""The SSNAL loop for regression, with its losses, penalty and matrix back ends."""
