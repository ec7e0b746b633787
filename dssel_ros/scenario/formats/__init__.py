"""Files become documents, tables and maps. Nothing here knows what a scenario means."""
