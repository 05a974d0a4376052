"""``sson_var``: a vector autoregression as a sum of parts."""
