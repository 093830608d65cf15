"""The scenario settings for the walker, the route and the sensors."""
