"""What each address does. Only the routes of `operating` are public, and described by OpenAPI."""
