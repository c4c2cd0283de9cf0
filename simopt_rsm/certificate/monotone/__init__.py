"""The global claim that `monotone=True` allows. Begin at `exclusion.py`."""
