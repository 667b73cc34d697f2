"""The checker's own copy of the site's physics and money, from the problem's bare fields."""
