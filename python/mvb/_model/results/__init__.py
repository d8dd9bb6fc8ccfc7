"""The classes that the methods' results extend."""
