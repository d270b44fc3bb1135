"""Problem files in YAML or JSON: `values` reads their nodes, `tables` their tables, and `keys` the whole."""
