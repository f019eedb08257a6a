"""The algorithms of five papers on opposition-based search, and the parents that they wrap."""
