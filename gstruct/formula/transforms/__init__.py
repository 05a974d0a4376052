"""The functions and expressions that a formula may compute."""
