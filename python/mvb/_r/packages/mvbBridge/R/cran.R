# What a script may count on from CRAN's packages, apart from their functions.

# Those packages attach their dependencies. Most scripts use none, and need not wait for them.
attach_on_demand <- function(package, pattern) {
  folder <- find.package(package, quiet = TRUE)
  if (!length(folder)) return(invisible())
  exports <- parseNamespaceFile(package, dirname(folder[1]))$exports
  for (name in grep(pattern, exports, value = TRUE)) autoload(name, package, reset = TRUE)
}

cran_data <- function(package, name) {
  files <- file.path(.libPaths(), package, "data", paste0(name, ".RData"))
  files <- files[file.exists(files)]
  if (!length(files)) {
    stop(sprintf(paste(
      "the data set '%s' belongs to CRAN's %s, and mvb-oem does not ship it. Run",
      "install.packages(\"%s\") in plain R, and data() will take it from there"
    ), name, package, package), call. = FALSE)
  }
  found <- new.env()
  load(files[1], found)
  as.list(found)
}
