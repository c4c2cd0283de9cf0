"""The one gate through which every run passes: adapter, streams, workers and journal."""
