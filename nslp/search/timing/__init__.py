"""The clock, deadlines, and the sharing of cores between tasks."""
