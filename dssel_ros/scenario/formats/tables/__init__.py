"""Text, data frames and matrices become one kind of table."""
