#!/usr/bin/env bash
# Installs whatever is missing of the named groups: build (the default), test, lint, bench, macos.
# System packages come from apt or Homebrew; Python packages go into .venv, or $PBSWEEP_VENV.
set -euo pipefail
cd "$(dirname "$0")/.."

# Debian and Ubuntu names. A trailing ? marks a package that some releases lack: the tests or
# benchmarks that need it are then skipped.
build_packages=(
  gcc libc6-dev cmake ninja-build pkg-config dpkg-dev file
  ocl-icd-opencl-dev pocl-opencl-icd libclblast-dev
  liblua5.4-dev libjansson-dev libmd-dev libxxhash-dev
  libzip-dev libutf8proc-dev libexpat1-dev
  libcminpack-dev liblapack3
  libopenmpi-dev openmpi-bin
)
test_packages=(
  libcmocka-dev python3-venv git locales
  liblammps-dev? oclgrind? mesa-opencl-icd? chromium? fonts-liberation
)
lint_packages=(python3-venv clang clang-format clang-tidy libclang-rt-dev? lua-check shellcheck)
bench_packages=(python3-venv time libsundials-dev dyssol? clang-15? libclc-15? rocm-device-libs?)

# What the group build needs on macOS, which brings OpenCL and LAPACK itself.
formulae=(cmake ninja pkgconf clblast cminpack expat jansson libmd libzip lua@5.4 open-mpi utf8proc xxhash)

install_formulae() {
  local formula missing=()
  if ! command -v brew >/dev/null; then
    echo "This Mac has no Homebrew (https://brew.sh). With it: brew install ${formulae[*]}" >&2
    return
  fi
  for formula in "${formulae[@]}"; do
    brew list --versions "$formula" >/dev/null || missing+=("$formula")
  done
  ((${#missing[@]})) || return 0
  echo "Installing ${missing[*]}" >&2
  brew install "${missing[@]}" >&2
}

is_installed() {
  [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null) == installed* ]]
}

is_offered() {
  [[ $(LC_ALL=C apt-cache policy "$1") =~ Candidate:\ [0-9] ]]
}

apt_get() {
  local command=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@")
  if ((EUID == 0)); then "${command[@]}"; else sudo "${command[@]}"; fi
}

install_system_packages() {
  local package missing=() wanted=()
  if ! command -v apt-get >/dev/null; then
    echo "This system has no apt. Install its equivalents of: ${*%\?}" >&2
    return
  fi
  for package in "$@"; do
    is_installed "${package%\?}" || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  if ((EUID != 0)) && ! command -v sudo >/dev/null; then
    echo "Packages are missing. As root, run: apt-get install ${missing[*]%\?}" >&2
    exit 1
  fi
  apt_get update || echo "Could not refresh every package list; going on." >&2
  for package in "${missing[@]}"; do
    if [[ $package != *\? ]] || is_offered "${package%\?}"; then
      wanted+=("${package%\?}")
    else
      echo "This release has no ${package%\?}: what needs it will be skipped." >&2
    fi
  done
  ((${#wanted[@]})) || return 0
  echo "Installing ${wanted[*]}" >&2
  apt_get install --yes --no-install-recommends "${wanted[@]}" >/dev/null
}

# A copy of each list in the environment records that it is installed.
install_python_packages() {
  local list=$1 venv=${PBSWEEP_VENV:-.venv}
  local record=$venv/${list//\//-}
  if ! "$venv/bin/python" -m pip --version &>/dev/null; then
    rm -f "$record"
    python3 -m venv "$venv"
  fi
  cmp -s "$list" "$record" && return
  echo "Installing the Python packages of $list into $venv" >&2
  "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --requirement "$list"
  cp "$list" "$record"
}

packages=("${build_packages[@]}")
lists=()
for group in "$@"; do
  case $group in
  build) ;;
  test) packages+=("${test_packages[@]}") lists+=(tests/requirements.txt) ;;
  lint) packages+=("${test_packages[@]}" "${lint_packages[@]}") lists+=(.ci/requirements.txt) ;;
  bench) packages+=("${bench_packages[@]}") lists+=(bench/requirements.txt) ;;
  macos) packages+=(python3-venv) lists+=(.ci/macos-requirements.txt) ;;
  *)
    echo "usage: scripts/setup.sh [build] [test] [lint] [bench] [macos]" >&2
    exit 2
    ;;
  esac
done
if [[ $(uname) != Darwin ]]; then
  install_system_packages "${packages[@]}"
elif ((${#lists[@]})); then
  echo "Only the group build can be installed on macOS: the others need Linux." >&2
  exit 1
else
  install_formulae
fi
# To macOS's bash 3.2, an empty array is unset.
for list in ${lists[@]+"${lists[@]}"}; do install_python_packages "$list"; done
