"""The one reader each of users' text, numerals, tables and expressions."""
