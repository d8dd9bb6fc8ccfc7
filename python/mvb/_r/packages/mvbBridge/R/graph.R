# A network in base graphics.

# Points whose distances follow the graph's, by stress majorization from a circle.
graph_layout <- function(joined) {
  count <- nrow(joined)
  angle <- pi / 2 - 2 * pi * (seq_len(count) - 1) / count
  points <- cbind(cos(angle), sin(angle))
  if (count <= 10) return(points)
  steps <- ifelse(joined, 1, Inf)
  for (k in seq_len(count)) steps <- pmin(steps, outer(steps[, k], steps[k, ], "+"))
  steps[is.infinite(steps)] <- max(1, steps[is.finite(steps)]) + 1
  pull <- steps^-2
  diag(pull) <- 0
  for (round in 1:200) {
    push <- pull * steps / pmax(as.matrix(stats::dist(points)), 1e-9)
    points <- (pull %*% points + rowSums(push) * points - push %*% points) / rowSums(pull)
  }
  points <- scale(points, colMeans(apply(points, 2, range)), FALSE)
  points / max(abs(points))
}

# Name each node in turn on the first side where the name covers no earlier one.
name_nodes <- function(place, names, size) {
  height <- 1.15 * strheight("M", cex = size)
  boxes <- matrix(0, 0, 3)
  for (k in seq_along(names)) {
    half <- strwidth(names[k], cex = size) / 2
    outward <- if (place[k, 2] < 0) -1 else 1
    for (shift in list(c(0, outward), c(0, -outward), c(1, 0), c(-1, 0))) {
      centre <- place[k, ] + shift * c(half + height, 1.4 * height)
      if (any(abs(boxes[, 1] - centre[1]) < boxes[, 3] + half &
              abs(boxes[, 2] - centre[2]) < height)) next
      text(centre[1], centre[2], names[k], cex = size, xpd = NA)
      boxes <- rbind(boxes, c(centre, half))
      break
    }
  }
}

# An arrow that bends to its right, or a loop on the outer side of a node.
draw_arrow <- function(from, to, ...) {
  t <- seq(0, 1, length.out = 60)
  along <- to - from
  path <- if (any(along != 0)) {
    outer(t, along) + outer(0.32 * t * (1 - t), c(along[2], -along[1]))
  } else {
    turn <- atan2(from[2], from[1]) + 2 * pi * t
    0.08 * cbind(cos(turn[1]) - cos(turn), sin(turn[1]) - sin(turn))
  }
  is_clear <- function(end) sqrt(colSums((t(path) - end)^2)) > 0.05
  path <- sweep(path[is_clear(0) & is_clear(along), , drop = FALSE], 2, from, "+")
  if ((last <- nrow(path)) < 3) return()
  graphics::lines(path, xpd = NA, ...)
  graphics::arrows(path[last - 2, 1], path[last - 2, 2], path[last, 1], path[last, 2],
                   length = 0.08, angle = 25, xpd = NA, ...)
}

# `lagged` has the weights of arrows from each row's outcome to each column's.
draw_graph <- function(weights, users, lagged = 0 * weights) {
  diag(weights) <- 0
  strength <- rowSums(abs(weights) + abs(lagged) + t(abs(lagged)))
  omitted <- strength == 0 & nrow(weights) > 30 & any(strength > 0)
  weights <- weights[!omitted, !omitted, drop = FALSE]
  lagged <- lagged[!omitted, !omitted, drop = FALSE]
  largest <- max(abs(weights), abs(lagged))
  colour <- function(weight) ifelse(weight > 0, "#ef8a76", "#67a9cf")
  place <- graph_layout(weights != 0 | lagged != 0 | t(lagged != 0))
  size <- if (nrow(weights) > 30) 0.6 else 0.85
  limits <- 1.08 * c(-1, 1)
  draw(plot, place[, 1], place[, 2], users = users, list(
    type = "n", asp = 1, axes = FALSE, ylab = "", xlim = limits, ylim = limits,
    xlab = if (any(omitted)) paste(sum(omitted), "outcomes without an edge are not shown") else ""
  ))
  pairs <- which(upper.tri(weights) & weights != 0, arr.ind = TRUE)
  weight <- weights[pairs]
  segments(place[pairs[, 1], 1], place[pairs[, 1], 2], place[pairs[, 2], 1], place[pairs[, 2], 2],
           col = colour(weight), lwd = 0.4 + 4 * abs(weight) / largest)
  for (at in which(lagged != 0)) {
    draw_arrow(place[row(lagged)[at], ], place[col(lagged)[at], ], col = colour(lagged[at]),
               lwd = 0.4 + 3 * abs(lagged[at]) / largest)
  }
  points(place, pch = 21, bg = "white", cex = 1.6 * size)
  first <- order(-strength[!omitted])
  name_nodes(place[first, , drop = FALSE], rownames(weights)[first], size)
  invisible(structure(place, dimnames = list(rownames(weights), c("x", "y"))))
}
