#!/bin/sh
# install.sh PACKAGES EXTRAS RUST_PARTS: gets what setup.sh found missing, from what this host offers.
#
# With apt it shows each command and runs it, asking first unless it is root. Rust comes from apt if
# apt has one that is new enough, and else from rustup. Without apt it prints one command and stops.
# With NO_INSTALL=1 it names what is missing and lets make go on.
crlf=
[ -z "$crlf" ] || exec sh -c "$(tr -d '\r' <"$0")" "$0" "$@" # a copy with CRLF line ends runs too
set -eu

packages=$1 extras=$2 rust_parts=$3
cargo=$(dirname "$0")/../rustvm/link/cargo.sh

has() { command -v "$1" >/dev/null 2>&1; }
is_root() { [ "$(id -u)" = 0 ]; }
lacks() { case "$rust_parts " in *" $1 "*) ;; *) return 1 ;; esac; }
has_apt() { has apt-get && has dpkg; }
if is_root; then sudo=; else sudo="sudo "; fi

stop() {
  printf '%s\n' "$@" >&2
  exit 1
}

agreed() {
  is_root && return
  if [ -t 0 ]; then
    printf 'Run it now? [y/N] '
    read -r answer || answer=
    case $answer in [yY]*) return ;; esac
  fi
  stop "setup: that was not installed. Run the command above, then make again."
}

# ---- rustup ----

# The user's own shell may have neither Homebrew's rustup nor cargo's on its PATH.
case $(command -v rustup) in
*/opt/rustup/bin/rustup) rustup=$(command -v rustup) ;;
'') rustup=${CARGO_HOME:-${HOME:-}/.cargo}/bin/rustup ;;
*) rustup=rustup ;;
esac
sysroot=$(sh "$cargo" --sysroot 2>/dev/null) || sysroot=

# None of these changes the user's default toolchain or PATH: cargo.sh finds what they install.
rustup_command() {
  options="--profile minimal --component $(echo "${rust_parts# }" | sed 's/ /,/g')"
  if ! lacks rust-src; then
    echo "$rustup component add --toolchain ${sysroot##*/}$rust_parts"
  elif has "$rustup"; then
    echo "$rustup toolchain install stable $options"
  else
    echo "curl --proto '=https' -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path $options"
  fi
}

need_curl() { has "$rustup" || has curl || packages="$packages curl"; }

# ---- apt ----

candidate() { LC_ALL=C apt-cache policy "$1" 2>/dev/null | sed -n 's/^ *Candidate: \([0-9]\)/\1/p'; }

# Debian has two families of Rust packages, and the one named for web browsers is the newer.
rust_packages() {
  for part in $rust_parts; do
    case $part in
    rust-src) printf ' %s' "rustc$1" "cargo$1" "rust$1-src" ;;
    clippy) printf ' %s' "rust$1-clippy" ;;
    rustfmt) printf ' %s' "rustfmt$1" ;;
    esac
  done
}

# Moves Rust to the packages if apt has one that will do.
take_rust_from_apt() {
  for family in '' -web; do
    minor=$(candidate "rustc$family" | sed -n 's/^\([0-9]*:\)\{0,1\}1\.\([0-9]*\).*/\2/p')
    if [ "${minor:-0}" -ge "$(sh "$cargo" --needed)" ]; then
      packages="$packages$(rust_packages "$family") ca-certificates" rust_parts=
      return
    fi
  done
}

take_extras_from_apt() {
  rest=
  for package in $extras; do
    if [ -n "$(candidate "$package")" ]; then packages="$packages $package"; else rest="$rest $package"; fi
  done
  extras=$rest
}

# Runs a command that may take minutes. Unless the user is watching, its output goes to $log.
logged() {
  if [ -t 1 ] && [ "${TERM:-dumb}" != dumb ]; then "$@"; else "$@" >>"$log" 2>&1; fi
}

# Refreshes apt's lists, and installs the packages if there are any.
run_apt() {
  command="${sudo}apt-get update${packages:+ && ${sudo}apt-get install --no-install-recommends$packages}"
  is_root || has sudo || stop "setup: some tools are missing, and so is sudo. Run this as root, then make again:" \
    "  $(echo "$command" | sed 's/sudo //g')"
  printf '%s\n' "setup: some tools are missing. This gets them:" "  $command"
  agreed
  log=$(mktemp)
  # One unreachable source should not stop an install that the others can serve.
  # shellcheck disable=SC2086 # sudo, or no word at all
  logged $sudo apt-get update || true
  # shellcheck disable=SC2086 # one word per package
  [ -z "$packages" ] ||
    logged $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $packages ||
    stop "$(tail -n 20 "$log" && rm "$log")"
  rm "$log"
  packages=
}

with_apt() {
  take_extras_from_apt
  # A user who has rustup need not ask root for Rust.
  if lacks rust-src && { is_root || ! has "$rustup"; }; then
    take_rust_from_apt
    # Old lists, or none, may be all that hides it.
    if lacks rust-src && { is_root || [ -n "$packages" ] || [ -z "$(candidate rustc)" ]; }; then
      run_apt && take_rust_from_apt
    fi
    if lacks rust-src; then
      need_curl
      [ -f /etc/ssl/certs/ca-certificates.crt ] || packages="$packages ca-certificates"
    fi
    take_extras_from_apt
  fi
  [ -z "$packages" ] || run_apt

  if [ -n "$rust_parts" ]; then
    printf '%s\n' "setup: Rust, or a part of it, is missing or too old. This gets it:" "  $(rustup_command)"
    agreed
    sh -c "$(rustup_command)"
    sh "$cargo" --check
  fi
}

# ---- Other systems ----

# The packages under the names in one column of this table. A name that it lacks stays as it is.
renamed() {
  for package in $packages; do
    awk -v name="$package" -v column="$1" '$1 == name { found = $column } END { print found ? found : name }' <<TABLE
apt                 dnf                   pacman           brew
libc6-dev           glibc-devel           glibc            -
gcc-i686-linux-gnu  gcc-x86_64-linux-gnu  -                i686-elf-gcc
libclang-dev        clang-devel           clang            llvm
qemu-system-x86     qemu-system-x86-core  qemu-system-x86  qemu
gdb-multiarch       gdb                   gdb              i386-elf-gdb
clang-tidy          clang-tools-extra     clang            llvm
clang-format        clang-tools-extra     clang            clang-format
libarchive-tools    bsdtar                libarchive       libarchive
xz-utils            xz                    xz               xz
python3-venv        python3               python           python
shellcheck          ShellCheck            shellcheck       shellcheck
rust-clippy         clippy                rust             rust
rustfmt             rustfmt               rust             rust
TABLE
  done | awk '$1 != "-" && !seen[$1]++ { printf " %s", $1 }'
}

without_apt() {
  ! lacks rust-src || need_curl
  if [ -z "$packages" ]; then
    command=
  elif has dnf; then
    command="${sudo}dnf install$(renamed 2)"
  elif has pacman; then
    command="${sudo}pacman -S --needed$(renamed 3)"
  elif [ "$(uname -s)" = Darwin ]; then
    has brew || echo "setup: install Homebrew first (https://brew.sh)." >&2
    command="brew install$(renamed 4)"
  else
    echo "setup: install what Debian calls$packages, under your system's names." >&2
    command=
  fi
  [ -z "$rust_parts" ] || command="${command:+$command && }$(rustup_command)"
  [ -z "$command" ] || stop "setup: some tools are missing. Run this, then make again:" "  $command"
  [ -z "$packages" ]
}

if [ "${NO_INSTALL:-}" = 1 ]; then
  [ -z "$packages$rust_parts" ] || echo "setup: going on without$packages$rust_parts." >&2
  exit
fi

# A part of a Rust that the system installed comes from there too.
case $sysroot in
'' | */toolchains/*) ;;
*)
  if dpkg -s rustc-web >/dev/null 2>&1; then family=-web; else family=; fi
  packages=$packages$(rust_packages "$family") rust_parts=
  ;;
esac
if has_apt; then with_apt; else without_apt; fi
