# The differences that docs/migration.md lists. Each is known by some words of its row there.

solver_records <- "\\$(niter|d|iters?|object|cond|power|time[12]|eigen)\\$"

# In calls that match `calls`, the `parts` of a result may differ in their numbers, or in `kind`.
rule <- function(words, calls, parts, kind = "numbers", holds = function(theirs, ours) TRUE) {
  list(words = words, calls = calls, parts = parts, kind = kind, holds = holds)
}

no_farther <- function(most) function(theirs, ours) all(abs(theirs - ours) <= most)

rules <- list(
  rule("draws all zeros too often", "^mvb.simu", "response"),
  rule("can stop up to 1e-4 short", "^(unifit|mvbfit|stepfit)", "beta",
       holds = function(theirs, ours) {
    all(abs(theirs - ours) < 1e-4 * pmax(1, abs(ours)))
  }),
  rule("The default search penalizes", "^mvblps", "beta"),
  rule("reports a starting value", "^mvblps", "score|lambda", "form"),
  rule("repeats a fractional count", "maxOrder = (1.5|TRUE)|nt = 4.5", "maxOrder|\\$nt",
       c("numbers", "form")),
  rule("repeats a fractional count", "^cv.iss.*K = 3.5", "cv.sd"),
  rule("a factor gives nonsense", "oem\\(.*factor\\(event\\)", "^\\$", c("numbers", "form")),
  rule("gets a wrong intercept", "^oem\\(Matrix.*irls", "beta"),
  rule("breaks ties at random", "'auc'", "\\$cv(m|sd|up|lo)", holds = no_farther(0.02)),
  rule("shifts `groups` by one column", "^big.oem.*groups", "beta.*grp|nzero"),
  rule("miss the first column of `oem.xtx`", "^oem.xtx", "nzero", holds = no_farther(1)),
  rule("counts round-off", "oem\\(", "nzero",
       holds = function(theirs, ours) identical(theirs[-1], ours[-1])),
  rule("a 1 for each of them", "oem", "nzero", "form", function(theirs, ours) all(theirs == 1)),
  rule("ignores further arguments", "^cv.oemfit", "^\\$", c("numbers", "form")),
  rule("is counted from its first value", "^cv.lb", "cv.erroe|cv.sd"),
  rule("gives `cv.erroe`", "^cv.lb", "^\\$$", "form"),
  rule("follows a wrong gradient", "^ggm", "path"),
  rule("halved until the path is stable", "^ggm", "alpha", holds = function(theirs, ours) {
    abs(log2(theirs / ours) - round(log2(theirs / ours))) < 1e-6
  }),
  rule("has `a0 = 0` at the first time", "^potts", "a0"),
  rule("has an infinite `a0`", "^ising\\(cbind", "a0", holds = function(theirs, ours) {
    no_farther(2e-5)(theirs[is.finite(theirs)], ours[is.finite(theirs)])
  })
)

listed_as <- function(part, kind, theirs, ours, code) {
  applies <- function(rule) {
    grepl(rule$calls, code) && grepl(rule$parts, part) && kind %in% rule$kind &&
      rule$holds(theirs$numbers, ours$numbers)
  }
  c(Find(applies, rules)$words, NA_character_)[1]
}
