# The Python process that makes the fits. See mvb/_r/worker.py for the other end.

# By R's process id, since a fork of the session must not talk to its parent's worker.
workers <- new.env()

# The launcher writes the interpreter, and then NAME=value for its environment.
worker_settings <- function() {
  file <- system.file("worker", package = "mvbBridge")
  if (!nzchar(file)) return(list(python = Sys.which(Sys.getenv("MVB_PYTHON", "python3"))))
  lines <- readLines(file, encoding = "UTF-8")
  scripts <- grep("^PYTHON", names(Sys.getenv()), value = TRUE, useBytes = TRUE)
  variables <- structure(character(length(scripts)), names = scripts)
  variables[sub("=.*", "", lines[-1])] <- sub("^[^=]*=", "", lines[-1])
  list(python = lines[1], variables = variables)
}

with_variables <- function(variables, code) {
  set <- function(values) {
    absent <- is.na(values)
    Sys.unsetenv(as.character(names(values)[absent]))
    if (!all(absent)) do.call(Sys.setenv, as.list(values[!absent]))
  }
  if (length(variables)) {
    before <- Sys.getenv(names(variables), unset = NA, names = TRUE)
    on.exit(set(before))
    set(replace(variables, !nzchar(variables), NA))
  }
  code
}

last_words <- function(log) {
  lines <- if (file.exists(log)) readLines(log, warn = FALSE)
  lines[length(lines)]
}

# The worker of a fork outlives it, and serves the forks that come later.
is_fork <- function() {
  workers$loader != Sys.getpid() ||
    isNamespaceLoaded("parallel") && asNamespace("parallel")$isChild()
}

# Returns once the worker has left its address in the folder, or has ended.
launch <- function(python, folder, log) {
  words <- c("-P", "-m", "mvb._r.worker", shQuote(folder), if (is_fork()) "linger")
  if (.Platform$OS.type == "unix") {
    output <- pipe(paste(c(shQuote(python), words, "2>", shQuote(log), "&"), collapse = " "), "r")
    on.exit(close(output))
    return(while (!identical(line <- readLines(output, 1), "ready") && length(line)) next)
  }
  system2(python, words, stdout = log, stderr = log, wait = FALSE)
  for (turn in 1:12000) {
    if (file.exists(file.path(folder, "address")) || length(last_words(log))) break
    Sys.sleep(0.01)
  }
}

# The worker that has left its address in a folder, or its fork. NULL if it is gone or busy.
connect <- function(folder) {
  quietly <- function(code) tryCatch(suppressWarnings(code), error = function(e) NULL)
  address <- quietly(readLines(file.path(folder, "address")))
  if (is.null(address)) return(NULL)
  # The port of a worker that has ended may be another program's by now.
  if (dir.exists("/proc/self") && !dir.exists(file.path("/proc", address[4]))) return(NULL)
  before <- options(socketOptions = "no-delay")
  on.exit(options(before))
  connection <- quietly(socketConnection(
    "127.0.0.1", as.integer(address[1]), blocking = TRUE, open = "a+b", timeout = 30 * 86400
  ))
  if (is.null(connection)) return(NULL)
  greeting <- quietly({
    writeBin(charToRaw(address[2]), connection)
    if (socketSelect(list(connection), timeout = 60)) rawToChar(readBin(connection, "raw", 48))
  })
  if (!length(greeting) || !startsWith(greeting, address[3])) {
    close(connection)
    return(NULL)
  }
  list(connection = connection, pid = as.integer(substring(greeting, 33)),
       log = file.path(folder, "log"))
}

start_worker <- function(folder) {
  settings <- worker_settings()
  refuse <- function(reason) {
    stop(sprintf(
      "cannot start mvb-oem in the Python '%s': %s. Install it, and run 'mvb-rscript --library'",
      settings$python, reason
    ), call. = FALSE)
  }
  if (!file.exists(settings$python)) refuse("there is no such program")
  dir.create(folder, mode = "0700")
  log <- file.path(folder, "log")
  with_variables(settings$variables, launch(settings$python, folder, log))
  worker <- connect(folder)
  if (is.null(worker)) refuse(c(last_words(log), "it does not answer")[1])
  worker
}

# Forks share the session's temporary folder. A worker that is open to them has a file "open" there,
# which holds the variables that it read when it started.
new_worker <- function() {
  variables <- Sys.getenv(c("MVB_NUM_THREADS", "OMP_NUM_THREADS", "MVB_SIMD"), names = FALSE)
  root <- tempdir(check = TRUE)
  others <- if (is_fork()) list.files(root, "^mvb-worker", full.names = TRUE)
  for (file in file.path(others, "open")) {
    is_alike <- file.exists(file) && identical(readLines(file), variables)
    if (is_alike && !is.null(worker <- connect(dirname(file)))) return(worker)
  }
  worker <- start_worker(folder <- tempfile("mvb-worker", root))
  writeLines(variables, file.path(folder, "open"))
  worker
}

# After closeAllConnections(), the number may belong to another connection.
is_open <- function(connection) {
  any(getAllConnections() == unclass(connection)) &&
    identical(attr(getConnection(connection), "conn_id"), attr(connection, "conn_id"))
}

live_worker <- function() {
  key <- as.character(Sys.getpid())
  connection <- workers[[key]]$connection
  if (!is.null(connection) && is_open(connection)) {
    # An idle worker says nothing, so what can be read is the end of the stream.
    if (!socketSelect(list(connection), timeout = 0)) return(workers[[key]])
    close(connection)
  }
  workers[[key]] <- new_worker()
}

has_hung_up <- function(connection) {
  socketSelect(list(connection), timeout = 0.2) &&
    !length(tryCatch(readBin(connection, "raw"), error = function(e) NULL))
}

# R streams in pieces of 4 kB, each of which wakes the worker. A small value is worth a copy.
send <- function(value, connection) {
  if (unclass(object.size(value)) > 2^20) serialize(value, connection, xdr = FALSE, version = 2)
  else writeBin(serialize(value, NULL, xdr = FALSE, version = 2), connection)
}

# Send a request, print what the fit prints, `answer` its questions, and return the reply.
exchange <- function(request, answer, call) {
  force(request)
  worker <- live_worker()
  connection <- worker$connection
  finished <- FALSE
  on.exit(if (!finished) {
    tools::pskill(worker$pid)
    close(connection)
  })
  lost <- function(error) {
    if (!has_hung_up(connection)) return()
    reason <- c(last_words(worker$log), "it may have run out of memory")[1]
    stop(simpleError(paste("the process that makes the fit has ended:", reason), call))
  }
  withCallingHandlers(error = lost, {
    send(request, connection)
    repeat {
      if (!socketSelect(list(connection), timeout = 0.2)) next
      reply <- unserialize(connection)
      if (is.character(reply) || !isTRUE(reply[["ascii"]])) reply <- as_native(reply)
      if (is.character(reply)) {
        cat(reply)
      } else if (!is.null(reply[["ascii"]])) {
        break
      } else {
        send(answer(reply), connection)
        if (!is.null(reply[["table"]])) gc(full = FALSE)  # or else the pieces would pile up
      }
    }
  })
  finished <- TRUE
  reply
}

# `design_of` codes the rows that Python makes up, as for predictive margins.
python <- function(name, arguments = list(), fields = NULL, fit = NULL,
                   call = sys.call(sys.parent()), design_of = NULL) {
  force(call)
  large <- new.env(FALSE)
  for (i in seq_along(arguments)) {
    arguments[i] <- list(encode(arguments[[i]], names(arguments)[i], call, large))
  }
  request <- list(name = name, arguments = arguments, fit = fit, threads = getOption("mvb.threads"),
                  fields = paste(names(fields), fields, collapse = " "))
  answer <- function(question) {
    if (is.null(question[["rows"]])) return(columns_of(large[[question$table]], question$columns))
    tryCatch(bare(design_of(question$rows)), error = function(e) as_utf8(conditionMessage(e)))
  }
  reply <- exchange(request, answer, call)
  for (raised in reply$warnings) {
    warning(warningCondition(raised[2], class = c(raised[1], "simpleWarning"), call = call))
  }
  if (!is.null(reply$error)) stop(simpleError(reply$error, call))
  reply$value
}

.onLoad <- function(libname, pkgname) {
  workers$loader <- Sys.getpid()
  share_library(libname)
}

.onUnload <- function(libpath) {
  connection <- workers[[as.character(Sys.getpid())]]$connection
  if (!is.null(connection) && is_open(connection)) close(connection)
}
