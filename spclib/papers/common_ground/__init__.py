"""The charts of all five papers and the textbook ones, on the same processes and under the same rules."""
