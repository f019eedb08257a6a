#!/usr/bin/env bash
# An Obverse worker over HTTP, with curl and jq. Replace `simulate` with your own.
#
#   ./worker.sh http://127.0.0.1:8080 can
set -euo pipefail

# Takes the params as JSON, and prints a line of NAME=VALUE for each output, or NAME=[A, B, ...] for
# the residuals of a least-squares objective. To fail the trial, it ends with a status other than 0,
# and the last line on its stderr is the reason.
simulate() {
  sleep "${SIMULATION_SECONDS:-0}"
  jq -r '"\(.radius) \(.height)"' <<<"$1" | LC_ALL=C awk '{
    radius = $1; height = $2; pi = atan2(0, -1)
    if (height > 8 * radius) { print "too slender to mesh" > "/dev/stderr"; exit 1 }
    printf "area=%.17g\n", 2 * pi * radius * (radius + height)
    printf "volume=%.17g\n", pi * radius * radius * height
  }'
}

quit() {
  echo "$1" >&2
  exit 1
}

# post METHOD SECONDS < REQUEST prints the reply and then its HTTP status, which is 000 if none came.
post() {
  # The token goes through a pipe, since anyone on this machine can read a command's arguments.
  curl --silent --show-error --max-time "$2" --write-out '%{http_code}' --data-binary @- \
    --header @<(echo "Authorization: Bearer ${OBVERSE_TOKEN:-}") \
    --header 'Content-Type: application/json' "$url/obverse.v1.OptimizerService/$1"
}

# call METHOD REQUEST sends the very same request until the server answers it, and prints the reply.
call() {
  local reply
  while true; do
    reply=$(post "$1" 60 <<<"$2") || reply=000 # Half a reply is no reply.
    case $reply in
      *200) echo "${reply%200}" && return ;;
      *000 | *502 | *503 | *504) echo "$1: no answer; trying again" >&2 && sleep 1 ;;
      *) quit "$1: ${reply%???} (HTTP ${reply: -3})" ;;
    esac
  done
}

# keep_lease TRIAL SECONDS heartbeats for as long as this script lives.
keep_lease() {
  local request
  request=$(jq -c --argjson id "$1" '.trialIds = [$id]' <<<"$from")
  while sleep "$2" && kill -0 $$; do
    post Heartbeat "$2" <<<"$request" || true # The next is on its way.
  done
}

# evaluate PARAMS prints the result. Values stay text, as jq would make infinity a finite number.
evaluate() {
  if (simulate "$1") >"$scratch/out" 2>"$scratch/err"; then
    jq -Rn '[inputs | capture("^(?<key>[^=]+)=(?<value>.*)")] | from_entries | {
      outputs: with_entries(select(.value | startswith("[") | not)),
      residuals: with_entries(select(.value | startswith("[")) | .value |= {values: [scan("[^][, ]+")]})
    }' "$scratch/out"
  else
    tail -n 20 "$scratch/err" | jq -Rn '[inputs] | {failure: {reason: last, detail: join("\n")}}'
  fi
}

[[ $# == 2 ]] || quit "usage: worker.sh http://HOST:PORT STUDY"
url=${1%/} study=$2
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

from=$(call GetStudy "$(jq -n --arg study "$study" '{$study}')" |
  jq -c --arg worker "$HOSTNAME-$$" '{study: .study.spec.name, studyUid: .study.uid, $worker}')

while true; do
  request_id=$(od -An -N12 -tx1 /dev/urandom | tr -d ' \n')
  reply=$(call Ask "$(jq --arg requestId "$request_id" \
    '. + {$requestId, waitSeconds: 30, byName: true}' <<<"$from")")
  read -r outcome beat id params < <(jq -r \
    '"\(.outcome) \([.leaseSeconds / 3, 20] | min) \(.trials[0].id) \(.trials[0].params)"' <<<"$reply")
  [[ $outcome == ASK_OUTCOME_FINISHED ]] && break
  [[ $outcome == ASK_OUTCOME_WAIT ]] && continue

  keep_lease "$id" "$beat" &>/dev/null &
  heartbeats=$!
  request=$(evaluate "$params" |
    jq -c --argjson from "$from" --argjson trialId "$id" '$from + {results: [. + {$trialId}]}')
  refusal=$(call Tell "$request" | jq -r '.receipts[0] | select(.verdict == "VERDICT_REFUSED").error')
  kill "$heartbeats"
  [[ -z $refusal ]] || quit "$refusal: $request"
done
echo "$study has finished" >&2
