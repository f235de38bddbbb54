"""From routes to cheap plans: linear programs in safe corridors, and a search round them."""
