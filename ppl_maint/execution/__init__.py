"""Where the pieces of a job are worked out: in this process or on Dask, and resuming from checkpoints."""
