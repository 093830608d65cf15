"""What a scenario can say about the walker, the route and the sensors."""
