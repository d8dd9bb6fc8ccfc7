# The Python process that makes the fits. See mvb/_r/worker.py for the other end.

# By R's process id, since a fork of the session must not talk to its parent's worker.
workers <- new.env()

# The launcher writes the interpreter, and then NAME=value for its environment.
worker_settings <- function() {
  file <- system.file("worker", package = "mvbBridge")
  if (!nzchar(file)) return(list(python = Sys.which(Sys.getenv("MVB_PYTHON", "python3"))))
  lines <- readLines(file, encoding = "UTF-8")
  variables <- structure(sub("^[^=]*=", "", lines[-1]), names = sub("=.*", "", lines[-1]))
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

# Returns once the worker has left its address in the folder, or has ended.
launch <- function(python, folder, log) {
  words <- c("-P", "-m", "mvb._r.worker", shQuote(folder))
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

start_worker <- function() {
  settings <- worker_settings()
  refuse <- function(reason) {
    stop(sprintf(
      "cannot start mvb-oem in the Python '%s': %s. Install it, and run 'mvb-rscript --library'",
      settings$python, reason
    ), call. = FALSE)
  }
  if (!file.exists(settings$python)) refuse("there is no such program")
  folder <- tempfile("mvb", tempdir(check = TRUE))
  dir.create(folder, mode = "0700")
  log <- file.path(folder, "log")
  with_variables(settings$variables, launch(settings$python, folder, log))
  file <- file.path(folder, "address")
  if (!file.exists(file)) refuse(c(last_words(log), "it does not answer")[1])
  address <- readLines(file)
  unlink(file)
  before <- options(socketOptions = "no-delay")
  on.exit(options(before))
  connection <- socketConnection(
    "127.0.0.1", as.integer(address[1]), blocking = TRUE, open = "a+b", timeout = 30 * 86400
  )
  writeBin(charToRaw(address[2]), connection)
  list(connection = connection, pid = as.integer(address[3]), log = log)
}

# After closeAllConnections(), the number may belong to another connection.
is_open <- function(connection) {
  current <- tryCatch(getConnection(connection), error = function(e) NULL)
  !is.null(current) && identical(attr(current, "conn_id"), attr(connection, "conn_id"))
}

live_worker <- function() {
  key <- as.character(Sys.getpid())
  connection <- workers[[key]]$connection
  if (!is.null(connection) && is_open(connection)) {
    # An idle worker says nothing, so what can be read is the end of the stream.
    if (!socketSelect(list(connection), timeout = 0)) return(workers[[key]])
    close(connection)
  }
  workers[[key]] <- start_worker()
}

has_hung_up <- function(connection) {
  socketSelect(list(connection), timeout = 0.2) &&
    !length(tryCatch(readBin(connection, "raw"), error = function(e) NULL))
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
    serialize(request, connection, xdr = FALSE, version = 2)
    repeat {
      if (!socketSelect(list(connection), timeout = 0.2)) next
      reply <- as_native(unserialize(connection))
      if (is.character(reply)) {
        cat(reply)
      } else if ("warnings" %in% names(reply)) {
        break
      } else {
        serialize(answer(reply), connection, xdr = FALSE, version = 2)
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
  large <- new.env()
  arguments <- Map(function(v, what) encode(v, what, call, large), arguments, names(arguments))
  request <- list(name = name, arguments = arguments, fields = as.list(fields), fit = fit,
                  threads = getOption("mvb.threads"))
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

.onUnload <- function(libpath) {
  connection <- workers[[as.character(Sys.getpid())]]$connection
  if (!is.null(connection) && is_open(connection)) close(connection)
}
