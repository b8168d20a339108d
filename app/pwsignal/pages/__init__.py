"""Server-rendered pages: users' forms, and the operator's console."""
