"""Read a table of lifetimes as reliability engineers keep one, for `pipeplan fit`."""
