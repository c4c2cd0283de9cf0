"""The verdict on a point: claims about it, and one judge of them. Begin at `judge.py`."""
