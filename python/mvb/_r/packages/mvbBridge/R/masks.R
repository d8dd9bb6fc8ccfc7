# A script may mean another package's function of one of our names, such as lme4's refit().

masked <- function(name) {
  for (place in setdiff(search(), c(".GlobalEnv", "package:MVB", "Autoloads"))) {
    found <- get0(name, as.environment(place), mode = "function", inherits = FALSE)
    if (!is.null(found)) return(found)
  }
}

# The caller's own call, made to the function that it masks. Its arguments in `seen` have been
# evaluated, and must not be again.
hand_on <- function(name, seen, frame = parent.frame()) {
  call <- do.call(sys.call, list(), envir = frame)
  if (is.null(other <- masked(name))) {
    stop(simpleError(paste0(name, "() needs a fit that mvb-oem made"), call))
  }
  for (argument in seen) {
    written <- do.call(substitute, list(as.name(argument), frame))
    if (missing(written) || !is.call(written)) next
    at <- Position(function(k) identical(call[[k]], written), seq_along(call))
    if (!is.na(at)) call[[at]] <- call("quote", frame[[argument]])
  }
  home <- topenv(environment(other))
  is_exported <- isNamespace(home) && name %in% getNamespaceExports(home)
  if (is_exported) other <- call("::", as.name(getNamespaceName(home)), as.name(name))
  call[[1]] <- other
  eval(call, do.call(parent.frame, list(), envir = frame))
}
