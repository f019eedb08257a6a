"""What results say beyond their own values: estimates, fits, importance. Arrays in, arrays out."""
