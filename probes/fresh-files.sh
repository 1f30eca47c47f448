# Searches of the work tree, which is the current folder. None follows a symbolic link.

# Takes further tests and an action for `find`.
project_files() {
  find . -type d \( -name .git -o -name node_modules -o -name .venv -o -name .tox \) -prune -o -type f "$@"
}

# What the command wrote. A file that is dated after its end was not written by it.
fresh_files() {
  [ -e "$SWELL_RESULTS/end" ] || echo >"$SWELL_RESULTS/end"
  project_files -newer "$SWELL_RESULTS/start" ! -newer "$SWELL_RESULTS/end" "$@"
}

fresh_reports() {
  # The dots let UTF-16 match.
  fresh_files \( -path '*/Testing/Temporary/LastTest*.log' -print \
    -o \( -path "$1" -o -name 'TEST-*.xml' \) -exec grep -laE 't.?e.?s.?t.?s.?u.?i.?t.?e' {} + \)
}

# Coverage files have no fixed names, so they are told by their content.
fresh_coverage() {
  fresh_files \( -name '*.info' -o -name '*.xml' -o -name '*.out' -o -name '*.txt' -o -name '*.*cov' \
    -o -name '*.*prof*' -o -name 'cover*' -o -name 'lcov*' \) ! -name '*.html' ! -name '*.json' \
    -exec grep -lE '^(SF:|mode: (set|count|atomic))|<coverage( |$)' {} +
}
