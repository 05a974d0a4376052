"""From rows, or from the matrices given, to a covariance for each class."""
