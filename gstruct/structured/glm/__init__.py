"""``sson_glm``: regression coefficients as a sum of parts."""
