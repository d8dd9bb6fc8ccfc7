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

draw_graph <- function(weights, users) {
  diag(weights) <- 0
  place <- graph_layout(weights != 0)
  size <- if (nrow(weights) > 30) 0.6 else 0.85
  limits <- 1.15 * c(-1, 1)
  draw(plot, place[, 1], place[, 2], users = users, list(
    type = "n", asp = 1, axes = FALSE, xlab = "", ylab = "", xlim = limits, ylim = limits
  ))
  pairs <- which(upper.tri(weights) & weights != 0, arr.ind = TRUE)
  weight <- weights[pairs]
  segments(place[pairs[, 1], 1], place[pairs[, 1], 2], place[pairs[, 2], 1], place[pairs[, 2], 2],
           col = ifelse(weight > 0, "#b2182b", "#2166ac"),
           lwd = 0.4 + 4 * abs(weight) / max(abs(weight), 0))
  points(place, pch = 21, bg = "white", cex = 1.6 * size)
  text(place, rownames(weights), pos = ifelse(place[, 2] < 0, 1, 3), cex = size, xpd = NA)
  invisible(structure(place, dimnames = list(rownames(weights), c("x", "y"))))
}
