"""What the hops of a pipeline share: paths, readers, sinks and the runner. It is the same in every export."""
