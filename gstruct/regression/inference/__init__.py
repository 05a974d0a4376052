"""What follows a fit: the unpenalised refit, on the same rows or on others."""
