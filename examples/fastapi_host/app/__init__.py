"""A host application whose own package is called `app`."""
