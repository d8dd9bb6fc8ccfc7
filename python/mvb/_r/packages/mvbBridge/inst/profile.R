# mvb-rscript's R_PROFILE_USER: the user's own profile, and then our library in front of theirs.
local({
  profiles <- Sys.getenv("MVB_R_PROFILE")
  if (!nzchar(profiles)) profiles <- c(".Rprofile", "~/.Rprofile")
  found <- profiles[file.exists(profiles)]
  if (length(found)) source(found[1])
  .libPaths(c(Sys.getenv("MVB_R_LIBRARY"), .libPaths()))
})
