"""What the pooled runs near a point say of it. Begin at `fit.py`, then `claim.py`."""
