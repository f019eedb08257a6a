"""The local search of `auto`: a trust region on a quadratic model of each output."""
