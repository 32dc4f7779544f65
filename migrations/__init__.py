"""Internal: the numbered SQL files that define the stored format."""
