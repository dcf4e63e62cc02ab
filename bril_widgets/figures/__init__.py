"""Each figure, described once as a `Panel`, and the two ways of drawing one."""
