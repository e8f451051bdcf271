"""The figures in docs/development/benchmark.md, and how each is measured."""
