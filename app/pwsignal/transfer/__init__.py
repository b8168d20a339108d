"""Moving accounts in from other software, and out again."""
