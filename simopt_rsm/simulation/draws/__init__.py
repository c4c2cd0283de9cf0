"""A run's draws, split into streams and summed as control variates. Begin at `tap.py`."""
