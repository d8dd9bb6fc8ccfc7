# Python's text is UTF-8. What R sent comes back as it was, whatever the locale made of it.

spellings <- new.env()

# R marks no ASCII string with an encoding.
beyond_ascii <- function(text) {
  if (length(text)) seq_along(text)[Encoding(`Encoding<-`(text, "bytes")) == "bytes"]
}

as_utf8 <- function(text) {
  at <- beyond_ascii(text)
  if (!length(at)) return(text)
  own <- text[at]
  sent <- ifelse(Encoding(own) %in% c("UTF-8", "latin1"), enc2utf8(own), iconv(own, "", "UTF-8"))
  # Bytes that the locale cannot read, as from a file in the C locale.
  for (guess in c("UTF-8", "latin1")) sent[is.na(sent)] <- iconv(own[is.na(sent)], guess, "UTF-8")
  kept <- !duplicated(c(sent, spellings$sent))
  spellings$own <- c(own, spellings$own)[kept]
  spellings$sent <- c(sent, spellings$sent)[kept]
  replace(text, at, sent)
}

as_native <- function(value) {
  for (name in c("names", "row.names")) {
    labels <- attr(value, name, exact = TRUE)
    if (is.character(labels)) attr(value, name) <- as_native(labels)
  }
  if (is.list(value)) {
    return(`attributes<-`(lapply(unclass(value), as_native), attributes(value)))
  }
  at <- if (is.character(value)) beyond_ascii(value)
  if (!length(at)) return(value)
  text <- value[at]
  known <- match(text, spellings$sent)
  if (Sys.getlocale("LC_CTYPE") %in% c("C", "POSIX")) Encoding(text) <- "unknown"
  text[!is.na(known)] <- spellings$own[known[!is.na(known)]]
  replace(value, at, text)
}

# make.unique() rewrites what the locale cannot show.
distinct <- function(names) if (anyDuplicated(names)) make.unique(names) else names
