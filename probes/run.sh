# Runs a command with the probes in place, and leaves the results folder behind only if there is something to collect.
# Arguments: the probes' folder, the results folder, the work tree, a pattern for `report`, the shell, its flags, the command.
SWELL_PROBES=$1 SWELL_RESULTS=$2
SWELL_PRELOAD="--require \"$(printf '%s\n' "$1" | sed 's/["\\]/\\&/g')/node/preload.cjs\""
export SWELL_PROBES SWELL_RESULTS SWELL_PRELOAD
unset SWELL_IN_TEST
. "$SWELL_PROBES/environment.sh"
. "$SWELL_PROBES/fresh-files.sh"

# The shims outlast the command, because a build tool may remember where it found a program.
swell_shims=${SWELL_RESULTS%/*}/.swell-shims

prepare() {
  mkdir -p "$swell_shims" "$SWELL_RESULTS/runs" || return
  date '+%s %z' >"$SWELL_RESULTS/start" || return
  if [ ! -x "$swell_shims/.shim" ]; then
    cat "$SWELL_PROBES/shims/shim.sh" >"$SWELL_RESULTS/shim" && chmod +x "$SWELL_RESULTS/shim" &&
      mv -f "$SWELL_RESULTS/shim" "$swell_shims/.shim" || return
  fi
  for swell_tool in go cargo ctest node python python3 pytest uv poetry tox; do
    # A shim must not make a missing tool look installed.
    [ -e "$swell_shims/$swell_tool" ] || ! command -v "$swell_tool" >/dev/null ||
      ln "$swell_shims/.shim" "$swell_shims/$swell_tool"
  done
  # File times move in steps. All that the command writes has to be newer than `start`.
  until [ -n "$(find "$SWELL_RESULTS/end" -newer "$SWELL_RESULTS/start")" ]; do
    echo >"$SWELL_RESULTS/end" || return
  done
  rm "$SWELL_RESULTS/end"
}

# The command gets the real standard error. This shell's own remarks, such as "Killed", go nowhere.
exec 9>&2 2>/dev/null
prepare && PATH="$swell_shims:$PATH" && add_probes
case $6 in *e*) swell_options=-ec ;; *) swell_options=-c ;; esac
(exec "$5" "$swell_options" "$7" 2>&9 9>&-)
status=$?

left_something() {
  [ -n "$(ls "$SWELL_RESULTS/runs")" ] ||
    { [ -n "$(fresh_files -print | head -n 1)" ] && [ -n "$(fresh_reports "$1"; fresh_coverage)" ]; }
}
cd "$3" && ! left_something "$4" && rm -rf "$SWELL_RESULTS"
exit "$status"
