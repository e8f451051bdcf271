"""Start-up code for a product, recorded from the firmware's own drivers."""
