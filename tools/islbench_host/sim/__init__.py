"""The eval board's model, and two Picos that can host it."""
