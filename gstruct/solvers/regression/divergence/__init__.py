"""Degrees of freedom: the divergence of the fitted values in the response.

By the implicit function theorem it is ``trace(B inverse(B'B + H) B')``, where ``B`` holds the
active columns and ``H`` is the penalty's Hessian. ``_path`` picks among three ways to compute it:
from ``_products`` where they keep enough digits, else by ``_rotations``, or else an ``_estimate``.
"""
