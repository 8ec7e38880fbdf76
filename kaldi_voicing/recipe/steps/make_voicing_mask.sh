#!/usr/bin/env bash
# The masks that train_voicing.sh and decode_voicing.sh read. The features are left as they are.
# shellcheck disable=SC1091,SC2034,SC2154

. "$(dirname "$0")/voicing_extract.sh"
unset paste_length_tolerance pitch_config pitch_postprocess_config write_utt2num_frames write_utt2dur
table_name=mask
frame_config=
length_tolerance=0
help_message="Usage: $0 [options] <data-dir> [<log-dir> [<mask-dir>]]
 e.g.: $0 data/train
Writes <data-dir>/<name>.scp, by default with the feature mask.
$extract_help
  --name <name>                 # name of the table ($table_name)
  --frame-config <file>         # config that sets the frames (the one in <data-dir>/conf)
  --length-tolerance <n>        # frames by which a mask may differ from its features (0)"
# parse_options.sh uses the variable $name for itself.
set -- "${@/#--name/--table-name}"
. utils/parse_options.sh || exit 1
name=$table_name

[[ $name =~ ^[A-Za-z0-9_-]+$ ]] || die "--name must be letters, digits, - and _, not '$name'"
case $name in
  feats | wav | cmvn | vad | mfcc | fbank | plp | pitch | voicing | none)
    die "--name $name is taken by another file of a data directory" ;;
esac
start_extraction "$@"

# Kaldi's feature steps leave their config beside the features; the newest made feats.scp.
if [ -z "$frame_config" ]; then
  for config in "$data"/conf/{mfcc,fbank,plp}.conf; do
    if [ "$config" -nt "$frame_config" ]; then frame_config=$config; fi
  done
fi
if [ -n "$frame_config" ]; then
  need_files "$frame_config"
  need_plain_paths "$frame_config"
fi
# Only the frames carry over: the rest of such a config describes the features, not the mask.
grid=$(cat /dev/null ${frame_config:+"$frame_config"} <(optional "$data/conf/voicing.conf") |
  grep -oE '^[^#]*' |
  grep -oE -- '--(frame.(length|shift)|snip.edges|sample.frequency|allow.(down|up)sample|channel)(=[^[:space:]]*)?' |
  tr '\n' ' ')

# Method 7 is one byte for each value in [0, 1], and keeps 0 and 1 exact.
extract "$name" "$name" "$name" "$grid--features=mask" --compression-method=7 \
  "--write-num-frames=ark,t:$scratch/frames.JOB"

lengths=$data/utt2num_frames
if [ ! -f "$lengths" ] && [ -f "$data/feats.scp" ]; then
  lengths=$scratch/lengths
  feat-to-len --print-args=false "scp:$data/feats.scp" "ark,t:$lengths" || exit 1
fi
if [ -f "$lengths" ]; then
  misfit=$(join_jobs "$scratch/frames." "$nj" | awk -v most="$length_tolerance" '
    FILENAME != "-" {rows[$1] = $2; next}
    !told && $1 in rows && (rows[$1] - $2 > most || $2 - rows[$1] > most) {
      told = 1; print "utterance", $1, "has", rows[$1], "frames of features and", $2, "of mask"
    }' "$lengths" -)
  if [ -n "$misfit" ]; then
    rm -f "$data/$name.scp" "$data/conf/$name.conf"
    die "$data: $misfit. Give --frame-config the config that made the features, such as" \
      "conf/mfcc.conf: Kaldi's scripts leave it out of a copy or a subset."
  fi
fi
echo "$0: Succeeded creating $data/$name.scp"
