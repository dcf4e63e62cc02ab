"""The built-in methods, readers and commands, loaded as any other plugin is."""
