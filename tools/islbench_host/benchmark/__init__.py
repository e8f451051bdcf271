"""The figures in docs/performance.md, and how each is measured."""
