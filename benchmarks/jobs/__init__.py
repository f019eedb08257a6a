"""`auto` beside the specialist for each kind of job."""
