#!/bin/sh
# Make .venv with the Python that .python-version names. Where that is missing, uv downloads it.
set -eu
wanted=${PYTHON:-python$(cat .python-version)}
if [ -n "${PYTHON:-}" ] || "$wanted" -c '' 2>/dev/null; then
    exec "$wanted" -m venv --clear .venv
fi
echo "There is no $wanted here, so uv will fetch it."
tools=$(mktemp -d)
trap 'rm -rf "$tools"' EXIT
# Outside this folder, as pyenv's python3 would obey .python-version and fail.
(cd "$tools" && python3 -m venv .)
"$tools/bin/pip" install --quiet --constraint constraints.txt uv
"$tools/bin/uv" venv --quiet --clear --seed .venv
