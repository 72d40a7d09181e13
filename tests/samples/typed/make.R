# Writes the R files in this folder: Rscript make.R
n <- 12
d <- data.frame(
  id = 1:n, time = as.difftime(2 * (1:n), units = "weeks"), status = rep(0:1, 6),
  arm = factor(rep(c("placebo", "drug", "bé"), 4), c("placebo", "unused", "drug", "bé")),
  code = as.character(rep(c(10L, 20L), 6)), sorted = sort(c(12:2, 0.5))
)
tagged <- readBin(as.raw(c(0x7f, 0xf0, 0, 0x61, 0, 0, 0x07, 0xa2)), "double", endian = "big")
d$score <- structure(c(97, 99, tagged, 4:n), na_range = c(97, 99), class = "haven_labelled_spss")
d$seen <- as.POSIXct("2020-01-01 12:00", tz = "UTC") + 86400 * (1:n)
d$pair <- cbind(1:n, 1:n)
d$inner <- data.frame(a = 1:n)
saveRDS(d, "classes.rds")
saveRDS(d, "classes-text.rds", ascii = TRUE)
saveRDS(d, "classes-2.rds", version = 2, compress = "xz")
f <- compiler::cmpfun(function(x, ...) { for (k in x) if (k > 1) return(sum(k, x)); NULL })
huge <- 1:1e9; bytes <- as.raw(1:3); place <- new.env(); model <- lm(status ~ id, d); add <- sum
save(f, huge, bytes, place, model, add, d, file = "classes.rda")
s <- data.frame(age = 50 + 1:n %% 5)
s$y <- survival::Surv(10 * (1:n), rep(1:2, 6))
saveRDS(s, "surv-only.rds")
long <- list(id = as.character(1:2e8))
saveRDS(structure(long, class = "data.frame", row.names = c(NA, -2e8L)), "deferred-text.rds")

# Variable labels and units, as haven, Hmisc and foreign store them.
v <- data.frame(
  bili = structure(c(1.5, 2), label = " Serum  bilirubin", units = "mg/dL"),
  stay = structure(as.difftime(1:2, units = "days"), label = "Stay"),
  arm = structure(factor(1:2), label = "Treatment", units = "arm"),
  age = structure(50:51, label = "age"), sex = structure(1:2, labels = c(f = 1, m = 2)),
  bili = structure(3:4, label = "Direct bilirubin"), check.names = FALSE
)
v$pair <- cbind(1:2, 1:2)
v$dose <- structure(1:2, label = "Dose", units = list(numerator = "mg"))
plain <- data.frame(a = 1:2, b = 3:4)
spss <- structure(plain, variable.labels = c(GONE = "Removed", B = "Second"))
stata <- structure(plain, var.labels = c("First", ""))
stale <- structure(plain, var.labels = c("Removed", "First", "Second"))
save(v, spss, stata, stale, file = "described.rda")

# Time zones. A column that names none is in the zone of the computer that wrote it.
Sys.setenv(TZ = "Australia/Sydney")
days <- c("2020-01-01", "2020-07-01", NA)
times <- c("2020-01-01 06:00", "2020-07-01 18:00", NA)
named <- data.frame(
  id = 1:3, a = 1, paris = as.POSIXct(times, "Europe/Paris"),
  india = as.POSIXct(times, "Asia/Kolkata"),
  far = as.POSIXct(c("2050-07-01", "9999-12-31", NA), "America/New_York"),
  converted = .POSIXct(86400 * as.numeric(as.Date(days)))
)
named$fields <- as.POSIXlt(times, "America/Chicago")
local <- data.frame(id = 1:3, a = 1, day = as.POSIXct(days), seen = as.POSIXct(times))
beside <- transform(local, day = as.POSIXct(days, "Australia/Sydney"))
unknown <- transform(beside[1:2], seen = .POSIXct(as.numeric(as.POSIXct(times, "UTC")), "Mars"))
save(named, local, beside, unknown, file = "zones.rda")

# Latin-1 bytes that are not marked as such, or are marked as UTF-8, beside true UTF-8.
wrong <- c("Caf\xe9", "Caf\xe8")
Encoding(wrong) <- "UTF-8"
u <- data.frame(
  site = structure(1:2, levels = c("Z\xfcrich", "Z\xe4rich"), class = "factor"),
  size = structure(1:2, label = "H\xf6he", units = "\xb5m"), wrong = wrong,
  arm = structure(1:2, labels = setNames(1:2, c("m\xe9d", "m\xe8d"))), true = c("Łódź", "Genève")
)
names(u)[2] <- "Gr\xf6\xdfe"
saveRDS(u, "unmarked.rds")

# Lists of tables. A table's first cell tells it from the others.
tab <- function(k) data.frame(a = k, b = 0)
saveRDS(list(title = "x", trial = list(baseline = tab(1), labs = tab(2))), "nested.rds")
labs <- tab(1)
north <- list(baseline = tab(2), labs = tab(3), tab(4))
south <- list(Baseline = tab(5), visits = tab(6), fit = lm(a ~ 1, tab(7)))
save(labs, north, south, file = "lists.rda")
