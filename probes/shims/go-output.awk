# Logs the events of `go test -json`, and prints them in the style that the command asked for: json, verbose or quiet.

function field(name) {
  if (!match($0, "\"" name "\":\"([^\"\\\\]|\\\\.)*\"")) return ""
  return substr($0, RSTART + length(name) + 4, RLENGTH - length(name) - 5)
}

function unescape(rest,    text, at, letter, code, digit) {
  while ((at = index(rest, "\\")) > 0) {
    letter = substr(rest, at + 1, 1)
    text = text substr(rest, 1, at - 1)
    rest = substr(rest, at + 2)
    if (letter != "u") {
      text = text (letter == "n" ? "\n" : letter == "t" ? "\t" : letter == "r" ? "\r" : letter)
      continue
    }
    code = 0
    for (digit = 1; digit <= 4; digit++) code = code * 16 + index("123456789abcdef", substr(rest, digit, 1))
    text = text (code < 128 ? sprintf("%c", code) : "?")
    rest = substr(rest, 5)
  }
  return text rest
}

# Go prints packages in the order in which they start, one at a time.
function show(text) {
  if (package == order[finished + 1]) printf "%s", text
  else waiting[package, ++waited[package]] = text
}

function next_package(    name, i) {
  name = order[++finished + 1]
  for (i = 1; i <= waited[name]; i++) printf "%s", waiting[name, i]
}

function verbose_output(text) {
  if (test != "" && test != speaker[package] && text !~ /^ *(===|---) /) show("=== NAME  " test "\n")
  speaker[package] = test
  show(text)
}

# Without -v, Go prints a failed test's heading, then its log, then its failed subtests, each level further in.
function print_failure(key, indent,    i) {
  show(indent heading[key])
  for (i = 1; i <= logged[key]; i++) {
    if ((key, i) in subtest) print_failure(subtest[key, i], indent "    ")
    else show(indent logs[key, i])
  }
}

function hold(text, failure) {
  held[package, ++holding[package]] = text
  if (failure) is_failure[package, holding[package]] = 1
}

function quiet_output(text) {
  if (text ~ /^=== (RUN|PAUSE|CONT|NAME|ATTR) /) in_log[key] = 0
  else if (test != "" && match(text, / *--- (PASS|FAIL|SKIP): /)) {
    if (RSTART > 1) hold(substr(text, 1, RSTART - 1))
    heading[key] = substr(text, index(text, "--- "))
    in_log[key] = 0
    if (heading[key] ~ /^--- FAIL/) {
      parent = key
      while (sub(/\/[^\/]*$/, "", parent) && !(parent in started)) continue
      if (test ~ /\//) subtest[parent, ++logged[parent]] = key
      else hold(key, 1)
    }
  } else if (test != "" && (text ~ /^    +[^ ]+:[0-9]+: / || (in_log[key] && text ~ /^        /))) {
    logs[key, ++logged[key]] = text
    in_log[key] = 1
  } else hold(text)
}

function end_package(    i) {
  # Given a list of packages, Go prints only the last line of one that passed.
  for (i = (action == "fail" || !packages || !holding[package]) ? 1 : holding[package]; i <= holding[package]; i++) {
    if ((package, i) in is_failure) print_failure(held[package, i], "")
    else show(held[package, i])
  }
  failed += action == "fail"
  ended[package] = 1
  while (ended[order[finished + 1]]) next_package()
}

{
  action = /^\{/ ? field("Action") : ""
  package = field("Package")
  test = field("Test")
  key = package " " test
  if (package != "" && !(package in holding)) {
    order[++seen] = package
    holding[package] = 0
  }
  # A test may print without end. Its first lines are enough for a message.
  if (action != "output" || test == "" || ++lines[key] <= 40 || /--- (PASS|FAIL|SKIP): /) {
    print >>ENVIRON["GO_LOG"]
  }
  if (style == "json" || action == "") print
  else if (action == "build-output") printf "%s", unescape(field("Output")) >"/dev/stderr"
  else if (action == "run") started[key] = 1
  else if (action == "output" && style == "verbose") verbose_output(unescape(field("Output")))
  else if (action == "output") quiet_output(unescape(field("Output")))
  else if (test == "" && action ~ /^(pass|fail|skip)$/) end_package()
  if (action != "output") fflush("")
}

END {
  while (finished < seen) next_package()
  if (failed && packages) print "FAIL"
}
