"""Models to try and to copy. They use only the public interface."""
