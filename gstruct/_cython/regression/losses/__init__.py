"""Losses, each as the Newton loop sees it."""
