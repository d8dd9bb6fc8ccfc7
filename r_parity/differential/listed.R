solver_records <- "\\$(niter|d|iters?|object|cond|power|time[12]|eigen)\\$"
listed_as <- function(path, code) NA_character_
