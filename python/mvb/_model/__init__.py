"""The model apart from any one method, and what methods share."""
