"""Pictures of results. Presentation only."""
