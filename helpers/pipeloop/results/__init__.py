"""A checked answer, with its tables, its summary and its JSON."""
