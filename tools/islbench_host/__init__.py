"""The PC side of islbench."""
