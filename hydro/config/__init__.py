"""Setups: YAML reading, the schema and formulas."""
