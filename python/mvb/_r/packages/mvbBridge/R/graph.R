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

draw_graph <- function(weights, users) {
  diag(weights) <- 0
  strength <- rowSums(abs(weights))
  omitted <- strength == 0 & nrow(weights) > 30 & any(strength > 0)
  weights <- weights[!omitted, !omitted, drop = FALSE]
  place <- graph_layout(weights != 0)
  size <- if (nrow(weights) > 30) 0.6 else 0.85
  limits <- 1.08 * c(-1, 1)
  draw(plot, place[, 1], place[, 2], users = users, list(
    type = "n", asp = 1, axes = FALSE, ylab = "", xlim = limits, ylim = limits,
    xlab = if (any(omitted)) paste(sum(omitted), "outcomes without an edge are not shown") else ""
  ))
  pairs <- which(upper.tri(weights) & weights != 0, arr.ind = TRUE)
  weight <- weights[pairs]
  segments(place[pairs[, 1], 1], place[pairs[, 1], 2], place[pairs[, 2], 1], place[pairs[, 2], 2],
           col = ifelse(weight > 0, "#ef8a76", "#67a9cf"),
           lwd = 0.4 + 4 * abs(weight) / max(abs(weight), 0))
  points(place, pch = 21, bg = "white", cex = 1.6 * size)
  first <- order(-strength[!omitted])
  name_nodes(place[first, , drop = FALSE], rownames(weights)[first], size)
  invisible(structure(place, dimnames = list(rownames(weights), c("x", "y"))))
}
