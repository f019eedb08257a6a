"""What comes out of a run: finding each output in what the simulator wrote."""
