"""Statistical verdicts on a point."""
