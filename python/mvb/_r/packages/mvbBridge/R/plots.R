# Base graphics. Each plot takes one panel, and leaves its coordinates for lines() and the like.

# The user's graphical parameters override ours. They may be calls, as from bquote().
draw <- function(painter, x, y, ours, users) {
  arguments <- c(users, ours[setdiff(names(ours), names(users))])
  do.call(function(...) painter(x, y, ...), arguments, quote = TRUE)
}

draw_sizes <- function(position, sizes, main) {
  shown <- is.finite(position)
  if (!is.null(sizes)) axis(3, position[shown], sizes[shown], tick = FALSE, line = -0.6)
  title(main, line = if (is.null(sizes)) NA else 2.2)
}

# Name the lines where they leave the plot, largest first, but none on top of another.
draw_names <- function(position, paths, colours, size) {
  shown <- which(position >= min(par("usr")[1:2]) & position <= max(par("usr")[1:2]))
  if (!length(shown)) return()
  ends <- paths[, max(shown)]
  gap <- 1.2 * strheight("M", cex = size)
  taken <- 0
  for (j in order(-abs(ends))) {
    if (any(abs(ends[j] - taken) < gap)) next
    text(position[max(shown)], ends[j], rownames(paths)[j], adj = c(1, -0.4), cex = size,
         col = colours[j])
    taken <- c(taken, ends[j])
  }
}

# A line for each row, in matplot's colours and line types unless `ours` or the user has others. A
# script's legend() counts on those.
draw_paths <- function(position, paths, ours, users, sizes = NULL, labsize = 0) {
  ours <- c(ours, list(type = if (length(position) > 1) "l" else "p", pch = 1, col = 1:6))
  ours <- ours[!duplicated(names(ours))]
  main <- c(users, ours)[["main"]]
  users$main <- ours$main <- NULL
  draw(matplot, position, t(paths), ours, users)
  abline(h = 0, col = "grey60", lty = 3)
  draw_sizes(position, sizes, main)
  colours <- rep_len(c(users, ours)[["col"]], nrow(paths))
  if (labsize > 0) draw_names(position, paths, colours, labsize)
  invisible()
}

# The rows that leave zero, or all if none does.
moving_rows <- function(paths) {
  moves <- rowSums(paths != 0) > 0
  paths[moves | !any(moves), , drop = FALSE]
}

# `style` has the graphical parameters of the curve.
draw_errors <- function(position, mean, error, style, ours, users, sizes = NULL, marks = NULL) {
  main <- c(users, ours)[["main"]]
  users$main <- ours$main <- NULL
  ours$ylim <- c(ours$ylim, range(mean - error, mean + error, finite = TRUE))[1:2]
  draw(plot, position, mean, c(ours, type = "n"), users)
  segments(position, mean - error, position, mean + error, col = "grey50")
  draw(points, position, mean, style, users[names(users) %in% c("col", "pch", "cex")])
  abline(v = marks, col = "firebrick1", lty = 2, lwd = 2)
  draw_sizes(position, sizes, main)
  invisible()
}

# Penalties fall from left to right.
path_axis <- function(xvar, paths, lambda, explained) {
  position <- switch(xvar, norm = colSums(abs(paths)), lambda = lambda, loglambda = log(lambda),
                     dev = explained)
  label <- switch(xvar, norm = "L1 norm", lambda = expression(lambda),
                  loglambda = expression(log(lambda)), dev = "Share of deviance explained")
  falls <- xvar %in% c("lambda", "loglambda") && any(is.finite(position))
  list(position = position, label = label, limits = if (falls) rev(range(position, finite = TRUE)))
}

# Estimates one above another, with their intervals.
draw_forest <- function(estimate, lower, upper, labels, null, ours, users) {
  before <- par(mai = replace(par("mai"), 2, max(strwidth(labels, "inches", 0.8)) + 0.3))
  on.exit(par(before))
  place <- rev(seq_along(estimate))
  draw(plot, estimate, place, users = users, c(ours, list(
    pch = 19, col = "#2166ac", yaxt = "n", ylab = "", ylim = c(0.5, length(place) + 0.5),
    xlim = range(estimate, lower, upper, null, finite = TRUE)
  )))
  if (length(lower)) segments(lower, place, upper, place, col = "#2166ac")
  axis(2, place, labels, las = 1, tick = FALSE, cex.axis = 0.8, gap.axis = -1)
  abline(v = null, lty = 3)
  invisible()
}
