"""Folds, cross-validation and resampling for every model. Import them from ``gstruct``."""
