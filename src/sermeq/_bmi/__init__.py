"""The Basic Model Interface components. They delegate to the model, and hold no physics."""
