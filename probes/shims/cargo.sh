# Logs the output of `cargo test`. Both streams share a pipe, since only standard error says which target is running.
cargo_test() {
  subcommand= quiet=false
  for word in "$@"; do
    case $word in
      --no-run | --list | -h | --help | --message-format*) return ;;
      -q | --quiet) quiet=true ;;
      -* | +*) ;;
      *) subcommand=${subcommand:-$word} ;;
    esac
  done
  case $subcommand in test | t) ;; *) return ;; esac
  open_log || return

  # A quiet run names no test, so it runs aloud and `show` makes it quiet again.
  for word in "$@"; do
    shift
    case $word in -q | --quiet) ;; *) set -- "$@" "$word" ;; esac
  done
  stream=2
  relay "$real" "$@"
  exit
}

show() {
  case $1 in
    '     Running '* | '   Doc-tests '*) stream=1 && { $quiet || printf '%s\n' "$1" >&2; } && return ;;
    'error: '*'failed, to rerun '*) printf '%s\n' "$1" >&2 && return ;;
  esac
  if $quiet; then
    case $1 in
      '   Compiling '* | '    Finished '* | '     Locking '* | '    Updating '* | ' Downloading '* | '  Downloaded '*) return ;;
      'test '*' ... ok') printf . && return ;;
      'test '*' ... ignored'*) printf i && return ;;
    esac
  fi
  printf '%s\n' "$1" >&"$stream"
}
cargo_test "$@"
