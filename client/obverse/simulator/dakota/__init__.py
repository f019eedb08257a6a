"""The files through which Dakota talks to an analysis driver."""
