"""The input layer and result conventions that `mvb` and `oem` share."""
