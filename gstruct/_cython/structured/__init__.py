"""The compiled steps of the solver for sparse plus structured networks."""
