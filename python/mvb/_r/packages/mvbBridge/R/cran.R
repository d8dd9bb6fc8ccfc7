# What a script may count on from CRAN's packages, apart from their functions.

# Those packages attach their dependencies. Most scripts use none, and need not wait for them.
attach_on_demand <- function(packages) {
  for (folder in find.package(packages, quiet = TRUE)) {
    about <- readRDS(file.path(folder, "Meta", "nsInfo.rds"))
    # Autoloads come before base on the search path, and its functions must not set them off.
    for (name in setdiff(c(about$exports, about$exportMethods), names(baseenv()))) {
      autoload(name, basename(folder), reset = TRUE)
    }
  }
}

# From CRAN's package; or else from its source, lars, or from where data() would have looked next.
cran_data <- function(package, name) {
  found <- new.env()
  files <- file.path(.libPaths(), package, "data", paste0(name, ".RData"))
  if (any(file.exists(files))) {
    load(files[file.exists(files)][1], found)
    return(as.list(found))
  }
  advice <- sprintf(paste(
    "the data set '%s' belongs to CRAN's %s, and mvb-oem does not ship it. Run",
    "install.packages(\"%s\") in plain R, and data() will take it from there"
  ), name, package, package)
  for (other in setdiff(c(basename(find.package("lars", quiet = TRUE)), .packages()), package)) {
    suppressWarnings(utils::data(list = name, package = other, envir = found))
    if (!length(found)) next
    if (other != "lars") {
      warning(advice, ". This is the one of ", other, ", which may hold other data", call. = FALSE)
    }
    return(as.list(found))
  }
  stop(advice, call. = FALSE)
}
