"""Terms and data to a design matrix with its groups, or to a network's nodes."""
