"""The formula language: its words, how terms combine, and the arithmetic within a term."""
