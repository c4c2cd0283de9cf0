"""The public calls, which own the budget, stopping and progress."""
