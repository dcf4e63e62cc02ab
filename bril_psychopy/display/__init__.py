"""Everything that is drawn. It works in pixels, whatever the window's units."""
