"""Symmetric matrices that are a sum of penalised parts."""
