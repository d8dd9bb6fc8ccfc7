"""What knows no model, and all that `oem` imports from `mvb`."""
