# Runs `go test` with -json, and prints what it would have printed without. In GOFLAGS, -json would also reach
# `go vet`, which then exits with 0 whatever it finds.
go_test() {
  folder=
  case ${1-} in -C) folder=$2 && shift 2 ;; -C=*) folder=${1#-C=} && shift ;; esac
  [ "${1-}" = test ] || return
  shift
  case ${1-} in -C) folder=$2 && shift 2 ;; -C=*) folder=${1#-C=} && shift ;; esac

  style=quiet packages=0 failfast=false previous=
  for word in ${GOFLAGS-} "$@"; do
    case $word in --*) word=${word#-} ;; esac
    case $word in
      -args) break ;;
      -c | -n | -h | -help | -list | -list=* | -bench | -bench=* | -fuzz | -fuzz=* | -json=false) return ;;
      -json | -json=true) style=json ;;
      -v | -v=true | -test.v) [ "$style" = json ] || style=verbose ;;
      -failfast | -failfast=true) failfast=true ;;
      -*) ;;
      *) case $previous in
        -run | -skip | -count | -timeout | -tags | -p | -parallel | -cpu | -cover?* | -*flags | -shuffle | -vet | -mod) ;;
        *) packages=1 ;;
      esac ;;
    esac
    case $word in *=*) previous= ;; *) previous=$word ;; esac
  done

  open_log || return
  [ "$failfast" = false ] || echo '{"Action":"failfast"}' >>"$log"
  status_file=$SWELL_RESULTS/status-$$
  { "$real" test ${folder:+-C "$folder"} -json -count=1 "$@"; echo "$?" >"$status_file"; } |
    LC_ALL=C GO_LOG=$log awk -v style="$style" -v packages="$packages" -f "$SWELL_PROBES/shims/go-output.awk"
  read -r status <"$status_file" || status=1
  exit "$status"
}
go_test "$@"
