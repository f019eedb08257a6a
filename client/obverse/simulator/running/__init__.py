"""Running a simulator's commands in a folder, and judging how they ended."""
