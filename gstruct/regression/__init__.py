"""The regression models and their results. Import them from ``gstruct``."""
