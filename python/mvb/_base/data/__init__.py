"""Arrays, frames or a formula become the checked data of a fit."""
