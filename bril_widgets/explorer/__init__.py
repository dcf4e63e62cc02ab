"""The notebook explorer. Only this package needs the `notebook` extra."""
