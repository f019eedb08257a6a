"""What goes into a run: templates, the values written into them, and copied files."""
