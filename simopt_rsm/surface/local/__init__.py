"""Polynomials fitted to every run near a region. Begin at `local_surface.py`."""
