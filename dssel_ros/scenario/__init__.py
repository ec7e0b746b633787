"""YAML, tables and maps become a frozen Scenario. All validation of input happens here."""
