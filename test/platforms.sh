#!/usr/bin/env bash
# The tests on the platforms that users have. With --install, only their environments are made.
#   test/platforms.sh [--install] [humble|jazzy|kilted|avx2|sse|aarch64]...
set -euo pipefail
cd "$(dirname "$0")/.."
unset _ROS_WHEELS_BOOTSTRAP_COMPLETE PYTHONPATH
HERE=$PWD/.platforms
KERNEL_TESTS=(test/dynamics test/estimation)
MESSAGES=(ros-std-srvs ros-{diagnostic,geometry,nav,sensor,std,visualization}-msgs)
TOOLS=(pytest pytest-xdist hypothesis psutil pin example-robot-data sympy)
export OPENBLAS_NUM_THREADS=1 PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1

need() {
  command -v "$1" >/dev/null || { echo "$1 is not on PATH. Install it, or name other platforms."; exit 1; }
}

enter() { # name, Python's version
  if [ ! -x "$HERE/$1/bin/python" ]; then
    need "python$2"
    "python$2" -m venv "$HERE/$1"
  fi
  source "$HERE/$1/bin/activate"
}

# As beside a system ROS: its NumPy, then the manual's own lines. The wheels stand in for apt.
beside_ros() { # NumPy's version, then more requirements
  pip install "numpy==$1"
  eval "$(sed -n '/^NUMPY=/,/rosbags/p' docs/installation.md)"
  python -c 'import numba'
  pip install --prefer-binary "${TOOLS[@]}" xacro matplotlib openpyxl "${@:2}"
  # Pinocchio's wheels ask for NumPy 2, but run on an older one.
  pip install --no-warn-conflicts "numpy==$1" matplotlib contourpy
  pip install --no-deps --editable .
}

install_humble() { enter humble 3.10; beside_ros 1.21.5 'ros-rclpy[fastrtps]' "${MESSAGES[@]}" 'hypothesis==6.36.*'; }
install_jazzy() { enter jazzy 3.12; beside_ros 1.26.4 'ros-rclpy[fastrtps]==7.1.6' "${MESSAGES[@]/%/==5.3.6}"; }
install_kilted() { enter kilted 3.13; pip install --prefer-binary --editable '.[ros,sim,logs]' "${TOOLS[@]}"; }
install_avx2() { install_kilted; }
install_sse() { install_kilted; }

# Debian's Python for arm64, unpacked beside PyPI's wheels. Nothing is installed on the system.
install_aarch64() {
  need qemu-aarch64-static
  need apt-get
  [ -e "$HERE/aarch64/done" ] && return
  mkdir -p "$HERE"/aarch64/{lists/partial,archives/partial,root} && touch "$HERE/aarch64/status"
  local apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
    -o "Dir::State=$HERE/aarch64" -o "Dir::State::status=$HERE/aarch64/status"
    -o "Dir::Cache=$HERE/aarch64" -o Debug::NoLocking=1)
  "${apt[@]}" update
  "${apt[@]}" install --download-only --no-install-recommends --yes python3 libstdc++6 libgomp1
  for package in "$HERE"/aarch64/archives/*.deb; do dpkg -x "$package" "$HERE/aarch64/root"; done
  python3 -m pip install --target "$HERE/aarch64/site" --only-binary :all: --no-compile \
    --python-version "$(readlink "$HERE/aarch64/root/usr/bin/python3" | tr -d a-z)" \
    --platform=manylinux{2014,_2_27,_2_28}_aarch64 \
    numba pyyaml ruamel.yaml xacro mujoco pytest hypothesis pin example-robot-data sympy
  touch "$HERE/aarch64/done"
}

run() {
  python -c 'import sys, numba, numpy; print(sys.version, "NumPy", numpy.__version__, "Numba", numba.__version__)'
  python -m coriolis_ros compile
  python -m pytest --quiet --numprocesses 2 --dist loadfile "$@"
}
test_humble() { run; }
test_jazzy() { run; }
test_kilted() { run; }
test_avx2() { NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES='' run "${KERNEL_TESTS[@]}"; }
test_sse() { NUMBA_CPU_NAME=nehalem NUMBA_CPU_FEATURES='' run "${KERNEL_TESTS[@]}"; }

# Left out are the tests that start a process.
test_aarch64() {
  local site=$HERE/aarch64/site root=$HERE/aarch64/root
  local prefix=("$site"/cmeel.prefix/lib/python3*/site-packages)
  MUJOCO_GL=disable PYTHONPATH="$PWD:$site:${prefix[0]}" \
    qemu-aarch64-static -L "$root" "$root/usr/bin/python3" \
    -m pytest --quiet "${KERNEL_TESTS[@]}" -k 'not own_dependencies and not compile_command'
}

only_install=false
if [ "${1:-}" = --install ]; then only_install=true; shift; fi
[ $# -gt 0 ] || set -- humble jazzy kilted avx2 sse aarch64
mkdir -p "$HERE" && touch "$HERE/COLCON_IGNORE"
for platform; do
  echo "== $platform"
  (
    export NUMBA_CACHE_DIR=$HERE/$platform.cache
    "install_$platform"
    $only_install || "test_$platform"
  )
done
