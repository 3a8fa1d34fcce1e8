"""What a given layout makes known, and what each of its sensors is worth."""
