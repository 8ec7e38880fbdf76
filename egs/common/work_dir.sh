# shellcheck shell=bash
# Source this in a Kaldi recipe that works outside the checkout.

# enter_work_dir <recipe-dir> <work-dir> lays the work directory out as Kaldi's scripts expect,
# with the voicing steps linked in, moves there and reads its path.sh.
enter_work_dir() {
  local recipe=$1 stock=${KALDI_ROOT:?must name the root of a built Kaldi}/egs/wsj/s5 link tools
  if ! tools=$(command -v kaldi-voicing); then
    echo "$0: kaldi-voicing is not on PATH" >&2
    exit 1
  fi
  mkdir -p "$2" && cd "$2" || exit 1
  for link in "$stock"/{steps,utils} "$recipe"/{conf,local} "$recipe/../common"; do
    [ -e "${link##*/}" ] || ln -s "$link" .
  done
  link-voicing-steps
  cat >path.sh <<END
export KALDI_ROOT=$KALDI_ROOT LC_ALL=C
export PATH=\$PWD/utils:${tools%/*}:\$KALDI_ROOT/tools/openfst/bin:\$PATH
. \$KALDI_ROOT/tools/config/common_path.sh
END
  # shellcheck source=/dev/null
  . ./path.sh
}
