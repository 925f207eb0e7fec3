"""What the stages hand each other about one frame."""
