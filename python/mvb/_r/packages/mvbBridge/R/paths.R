# Whatever sets the library paths, ours stays among them, and ahead of CRAN's packages of the same
# names. This runs before any package is loaded, and is compiled here to spare each script.
keep_library <- compiler::compile(quote({
  ours <- normalizePath(Sys.getenv("MVB_R_LIBRARY"), "/", FALSE)
  main <- c(MVB = "mvbfit", oem = "oemfit", Libra = "lb")

  # Such as the single-cell package named Libra.
  is_unrelated <- function(folder) {
    index <- file.path(folder, "R", paste0(basename(folder), ".rdx"))
    file.exists(index) && !main[[basename(folder)]] %in% names(readRDS(index)$variables)
  }

  library_without <- function(packages) {
    folder <- file.path(tempdir(), paste(c("mvb-without", packages), collapse = "-"))
    if (dir.create(folder, FALSE, TRUE)) {
      kept <- c("mvbBridge", setdiff(names(main), packages))
      file.copy(file.path(ours, kept), folder, recursive = TRUE)
    }
    folder
  }

  with_ours <- function(paths) {
    others <- paths[paths != ours & !startsWith(basename(paths), "mvb-without-")]
    folders <- file.path(rep(others, each = length(main)), names(main))
    folders <- folders[file.exists(file.path(folders, "Meta"))]
    folders <- folders[!duplicated(basename(folders))]
    unrelated <- vapply(folders, is_unrelated, NA)
    rivals <- match(dirname(folders[!unrelated]), others)
    place <- min(rivals, length(others) + 1)
    if (any(unrelated)) {
      return(append(others, library_without(basename(folders[unrelated])), place - 1))
    }
    append(others, ours, min(place, match(ours, paths), na.rm = TRUE) - 1)
  }

  # A .Renviron may have replaced the launcher's R_LIBS, which R has yet to read.
  libraries <- strsplit(Sys.getenv("R_LIBS"), .Platform$path.sep, TRUE)[[1]]
  Sys.setenv(R_LIBS = paste(unique(c(ours, libraries)), collapse = .Platform$path.sep))

  # renv and others write this variable of .libPaths() directly.
  paths <- c(ours, .libPaths())
  rm(".lib.loc", envir = environment(.libPaths))
  makeActiveBinding(".lib.loc", env = environment(.libPaths), function(new) {
    if (missing(new)) with_ours(paths) else paths <<- new
  })
}), baseenv())

# In a session that mvb-rscript did not start, set what it would have. The R processes that this one
# starts, such as the workers of a cluster, then load our packages too.
share_library <- function(library) {
  is_launchers <- file.exists(file.path(library, "mvbBridge", "worker"))
  if (!is_launchers || nzchar(Sys.getenv("MVB_R_LIBRARY"))) return()
  libraries <- paste(setdiff(c(library, Sys.getenv("R_LIBS")), ""), collapse = .Platform$path.sep)
  Sys.setenv(R_LIBS = libraries, MVB_R_LIBRARY = library)
  startup <- file.path(library, "mvbBridge", "startup.R")
  if (!nzchar(Sys.getenv("R_TESTS"))) Sys.setenv(R_TESTS = startup)
}
