"""How rows meet areas: by id, and where there are only row numbers, by a verified match."""
