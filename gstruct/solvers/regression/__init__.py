"""The sparse group lasso for one response."""
