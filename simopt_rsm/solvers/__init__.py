"""Search methods. They see an oracle and a coded space, never SimPy, workers or rich."""
