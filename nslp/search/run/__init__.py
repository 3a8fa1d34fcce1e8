"""One search from start to answer: its parts and tasks, the last check, and diverse schemes."""
