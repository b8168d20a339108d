"""All shared state. Each module holds one table's queries, as functions of a connection."""
