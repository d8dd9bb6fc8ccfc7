"""The structure penalty: structfit."""
