"""What solvers and certificates both read from runs: `race.py`, and steps on local surfaces."""
