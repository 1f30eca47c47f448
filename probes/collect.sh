# Prints what a command left: for each item its kind, its path and its content in base64, each ended by a zero byte.
# Arguments: the probes' folder, the results folder, the work tree, a pattern for `report`, the most bytes of an item.
SWELL_RESULTS=$2 limit=$5
export LC_ALL=C
. "$1/fresh-files.sh"
cd "$3" && [ ! -L "$SWELL_RESULTS" ] || exit 1

# Reads paths. A name with a line break arrives in pieces, so each path is checked to be a plain file under $2.
print_files() {
  while IFS= read -r path; do
    case $path in */../*) continue ;; "$2"/*) ;; *) continue ;; esac
    [ -f "$path" ] || continue
    part=$path
    while [ "$part" != "$2" ]; do
      [ -L "$part" ] && continue 2
      part=${part%/*}
    done
    printf '%s\0%s\0' "$1" "${path#"$2"/}"
    head -c "$((limit + 1))" "$path" | base64
    printf '\0'
  done
}

print_lookup() {
  printf 'lookup\0%s\0' "$1"
  head -c "$limit" | base64
  printf '\0'
}

ran() {
  [ -n "$(find "$SWELL_RESULTS/runs" -name "*.$1")" ]
}

reports=$(fresh_reports "$4" | sort)
coverage=$(fresh_coverage | sort)
echo "$SWELL_RESULTS/start" | print_files start "$SWELL_RESULTS"
find "$SWELL_RESULTS/runs" -type f | sort | print_files run "$SWELL_RESULTS"
printf '%s\n' "$reports" | print_files report .

if [ -n "$reports$coverage" ] || ran cargo; then project_files -print | print_lookup files; fi
{
  if ran go || [ -n "$coverage" ]; then project_files -name go.mod -exec grep -HE '^module[[:space:]]' {} +; fi
  if ran go; then project_files -name '*_test.go' -exec grep -HoE '^func (Test|Example|Fuzz)[^([:space:]]*' {} +; fi
  if ran cargo; then
    project_files -name '*.rs' ! -path '*/target/*' -exec grep -HoE 'fn [[:alnum:]_]+' {} +
    project_files -name Cargo.toml ! -path '*/target/*' -exec grep -HE '^name *=' {} +
  fi
  case $reports in *LastTest*)
    project_files \( -name CMakeLists.txt -o -name '*.cc' -o -name '*.cpp' -o -name '*.cxx' \) \
      -exec grep -HoE 'add_test *\( *(NAME +)?[^ )]+|^TEST(_F)?\([^)]*' {} +
  esac
} | print_lookup declarations

# Last, so that its size never costs a test result.
printf '%s\n' "$coverage" | print_files coverage .
