"""What the library measures for a model, and the calls that a model makes on its resources."""
