# Adds the probes to the variables that Node and Python read, and keeps what those already hold.
add_probes() {
  case ${NODE_OPTIONS-} in
    *"$SWELL_PRELOAD"*) ;;
    *) export NODE_OPTIONS="$SWELL_PRELOAD${NODE_OPTIONS:+ $NODE_OPTIONS}" ;;
  esac
  case ${PYTHONPATH-} in
    *"$SWELL_PROBES"*) ;;
    *) export PYTHONPATH="$SWELL_PROBES/python${PYTHONPATH:+:$PYTHONPATH}" ;;
  esac
  # tox drops every variable that it is not told to pass. Version 3 reads the first setting, and version 4 the second.
  case ${TOX_OVERRIDE-} in
    *SWELL_RESULTS*) ;;
    *)
      export TOX_TESTENV_PASSENV="${TOX_TESTENV_PASSENV:+$TOX_TESTENV_PASSENV }PYTHONPATH SWELL_RESULTS SWELL_IN_TEST"
      export TOX_OVERRIDE="${TOX_OVERRIDE:+$TOX_OVERRIDE;}testenv.pass_env+=PYTHONPATH,SWELL_RESULTS,SWELL_IN_TEST"
      ;;
  esac
}
