# Logs the output of `ctest`. Its JUnit file calls a missing executable skipped, and its own log a skipped test passed.
show() {
  printf '%s\n' "$1"
}

case " $* " in
  *' -N '* | *' --show-only'* | *' --version '* | *' --help'*) ;;
  *) open_log && { relay "$real" "$@"; exit; } ;;
esac
