#!/usr/bin/env bash
# Installs the client-only wheel in a clean environment outside the checkout, and has it run an
# ngspice example against a server. The argument is the full install's `obverse` command.
set -euo pipefail
full=$(realpath "$1")
root=$(realpath "$(dirname "$0")/../..")
scratch=$(mktemp -d)
server=
trap 'test -z "$server" || kill "$server"; rm -rf "$scratch"' EXIT
cd "$scratch"

"$(dirname "$full")/python" -m venv env
env/bin/pip install --quiet --disable-pip-version-check "$root/client"
if env/bin/pip list 2>/dev/null | grep -Ei '^(numpy|scipy|plotly) '; then exit 1; fi
echo "the client's environment takes $(du -sm env | cut -f1) MB"

"$full" serve --listen 127.0.0.1:0 2>server.log &
server=$!
for _ in $(seq 300); do grep -q 'listening on' server.log && break; sleep 0.1; done
address=$(sed -n 's/.*listening on //p' server.log)

client() { env -u PYTHONPATH env/bin/obverse "$@"; }
cp -r "$root/examples/snubber" .
client check snubber/study.toml >/dev/null
client work snubber/study.toml --workers 2 --server "$address"
client best snubber --json --server "$address" | grep '"feasible": true' >/dev/null
client proto | grep 'service OptimizerService' >/dev/null
for command in "run snubber/study.toml" "status snubber --db obverse.db"; do
    { client $command 2>&1 || true; } | grep 'pip install \.' >/dev/null
done
echo "the client alone ran the example"
