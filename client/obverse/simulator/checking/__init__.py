"""What `obverse check` simulates, and what it shows of that."""
