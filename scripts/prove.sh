#!/bin/sh
# Proves the theorems in proofs/ about the objects that the kernel links. --help lists the options.
# With --lint it checks the project's Python instead, and with --format it formats that.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -eu
cd "$(dirname "$0")/.."

venv=target/python
export PYTHONPYCACHEPREFIX="$PWD/$venv/cache"

# Installs the packages that proofs/$1 pins, unless that has been done.
install() {
  if "$venv/bin/python" -c '' 2>/dev/null && cat proofs/requirements*.txt | cmp -s - "$venv/$1"; then
    return
  fi
  python3 -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' || {
    echo "prove: this needs Python 3.11 or later, with venv (Debian: python3 python3-venv)." >&2
    exit 1
  }
  echo "  PIP     proofs/$1, into $venv"
  "$venv/bin/python" -m pip --version >/dev/null 2>&1 || python3 -m venv --clear "$venv"
  "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-deps -r "proofs/$1"
  cat proofs/requirements*.txt >"$venv/$1"
}

sources="--config proofs/pyproject.toml proofs xv6/tools"
# shellcheck disable=SC2086 # a list of words
case ${1:-} in
--lint)
  install requirements-lint.txt
  "$venv/bin/python" -m ruff format --quiet --diff $sources
  "$venv/bin/python" -m ruff check --quiet $sources
  exec "$venv/bin/python" -m mypy --no-error-summary --config-file proofs/pyproject.toml proofs xv6/tools/*.py
  ;;
--format)
  install requirements-lint.txt
  "$venv/bin/python" -m ruff check --quiet --fix-only $sources
  exec "$venv/bin/python" -m ruff format --quiet $sources
  ;;
--planted | --help | -h) ;;
*) for map in course large; do make --no-print-directory -C xv6 rust MEMORY=$map; done ;;
esac
install requirements.txt
exec "$venv/bin/python" -m proofs "$@"
