#!/bin/sh
# Stands first on PATH under the name of each tool that needs a hand.
swell_tool=${0##*/}

# The real tool is the next one on PATH. A version manager may hand back to this shim within the same process; then
# the folders that were tried already are passed over.
case ${SWELL_SHIM-} in "$$ $swell_tool "*) swell_tried=${SWELL_SHIM#* * } ;; *) swell_tried= ;; esac
swell_rest=$PATH: real=
while [ -n "$swell_rest" ] && [ -z "$real" ]; do
  swell_folder=${swell_rest%%:*} swell_rest=${swell_rest#*:}
  case :$swell_tried: in *":$swell_folder:"*) continue ;; esac
  [ ! -e "$swell_folder/.shim" ] && [ -f "$swell_folder/$swell_tool" ] && [ -x "$swell_folder/$swell_tool" ] &&
    real=$swell_folder/$swell_tool
done
[ -n "$real" ] || { echo "$swell_tool: command not found" >&2; exit 127; }
export SWELL_SHIM="$$ $swell_tool $swell_tried:$swell_folder"

[ -z "${SWELL_IN_TEST-}" ] && [ -n "${SWELL_PROBES-}" ] && [ -d "${SWELL_RESULTS-}" ] || exec "$real" "$@"

# Sets $log to a new file. The names sort in the order of the runs.
open_log() {
  swell_number=1000
  until log=$SWELL_RESULTS/runs/$swell_number.$swell_tool && (set -C && : >"$log") 2>/dev/null; do
    [ -e "$log" ] || return 1
    swell_number=$((swell_number + 1))
  done
  export SWELL_IN_TEST=1
}

# Runs a command, logs each line of its output and hands it to `show`. The end is marked within the stream, because a
# process that a test leaves running keeps the pipe open.
relay() {
  { "$@" 2>&1; echo "$log ended with $?"; } | {
    while IFS= read -r line; do
      case $line in *"$log ended with "*)
        printf '%s' "${line%"$log ended with "*}"
        exit "${line##* }"
      esac
      printf '%.2000s\n' "$line" >&8
      show "$line"
    done 8>>"$log"
    exit 1
  }
}

case $swell_tool in
  go | cargo | ctest) . "$SWELL_PROBES/shims/$swell_tool.sh" ;;
  # A script that sets NODE_OPTIONS or PYTHONPATH itself has removed the probe.
  *) . "$SWELL_PROBES/environment.sh" && add_probes ;;
esac
exec "$real" "$@"
