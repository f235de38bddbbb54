"""Graph search for routes: the order of visits, the way round walls, and who gives way."""
