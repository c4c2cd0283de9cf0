"""Pure array code: designs, regression, tests and subproblems."""
