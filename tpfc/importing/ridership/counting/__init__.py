"""What the rows of a ridership table count: entries or exits, parts of a sum, running totals."""
