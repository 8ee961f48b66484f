# shellcheck shell=bash
# Sourced by the other scripts: finds what is missing, and installs it or says how to.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
target=${CARGO_TARGET_DIR:-$root/target}
PATH=$PATH:$HOME/.cargo/bin:/usr/sbin

# What each need is called by apt-get, dnf, pacman and brew. A dash: that system has no package.
package_names() {
    case $1 in
    compiler) echo "build-essential gcc,gcc-c++ base-devel gcc" ;;
    pkg-config) echo "pkg-config pkgconf-pkg-config pkgconf pkgconf" ;;
    hdf5) echo "libhdf5-dev hdf5-devel hdf5 hdf5" ;;
    vulkan) echo "libvulkan1 vulkan-loader vulkan-icd-loader -" ;;
    lavapipe) echo "mesa-vulkan-drivers mesa-vulkan-drivers vulkan-swrast -" ;;
    python) echo "python3,python3-venv python3 python python" ;;
    git) echo "git git git git" ;;
    shellcheck) echo "shellcheck ShellCheck shellcheck shellcheck" ;;
    chromium) echo "chromium chromium chromium chromium" ;;
    slurm) echo "slurmctld,slurmd,slurm-client,munge,iproute2 slurm-slurmctld,slurm-slurmd,munge,iproute slurm-llnl,iproute2 -" ;;
    esac
}

has() {
    local program
    for program; do command -v "$program" >/dev/null || return 1; done
}

is_present() {
    case $1 in
    compiler) has cc c++ make ;;
    hdf5) [[ -n ${HDF5_DIR:-} ]] || pkg-config --exists hdf5 2>/dev/null || [[ -f /usr/include/hdf5.h ]] ;;
    vulkan) [[ $(ldconfig -p 2>/dev/null) == *libvulkan.so.1* ]] ;;
    lavapipe) [[ -n $(lavapipe_driver) ]] ;;
    python) python3 -c 'import ensurepip, venv' 2>/dev/null ;;
    slurm) has munged slurmctld slurmd sbatch ss ;;
    *) has "$1" ;;
    esac
}

fail() {
    echo "error: $*" >&2
    exit 1
}

# Installs the missing needs on Debian and its kin. Elsewhere it prints the command and exits.
require() {
    local need missing=() names packages=() column=0 install
    for need; do is_present "$need" || missing+=("$need"); done
    [[ ${#missing[@]} -gt 0 ]] || return 0

    for install in "sudo apt-get install" "sudo dnf install" "sudo pacman -S" "brew install" ""; do
        names=${install#sudo }
        [[ -n $install ]] || fail "install these with your package manager: ${missing[*]}"
        has "${names%% *}" && break
        column=$((column + 1))
    done
    for need in "${missing[@]}"; do
        read -ra names <<<"$(package_names "$need")"
        [[ ${names[column]} != - ]] || fail "this needs $need, which only Linux has"
        IFS=, read -ra names <<<"${names[column]}"
        packages+=("${names[@]}")
    done
    if [[ $column -gt 0 ]] || ! install_with_apt "${packages[@]}"; then
        fail "${missing[*]} missing; run: $install ${packages[*]}"
    fi
}

install_with_apt() {
    local as_root=(env DEBIAN_FRONTEND=noninteractive)
    if [[ $EUID -ne 0 ]]; then
        has sudo || return 1
        as_root=(sudo "${as_root[@]}")
    fi
    echo "installing $*" >&2
    "${as_root[@]}" apt-get update -qq >&2 &&
        "${as_root[@]}" apt-get install -y -qq --no-install-recommends "$@" >&2
}

require_build_tools() {
    has cargo || fail "Rust is missing; install it from https://rustup.rs"
    require compiler pkg-config hdf5
}

# Builds the optimised program and names it in FLOCCULUS.
build_release() {
    require_build_tools
    cargo build --release --locked --manifest-path "$root/Cargo.toml" --target-dir "$target"
    export FLOCCULUS=$target/release/flocculus
}

# Puts .venv first on the PATH, with the packages of this requirements file.
use_python() {
    require python
    [[ -x $root/.venv/bin/pip ]] || python3 -m venv "$root/.venv"
    "$root/.venv/bin/python" -m pip install --quiet --requirement "$1"
    PATH=$root/.venv/bin:$PATH
}

# Prints the folder of the named set of tools, and installs its conda-forge packages the first time.
conda_tools() {
    local folder=$target/tools/$1
    shift
    if [[ ! -f $folder/installed ]]; then
        has micromamba || fail "this needs conda-forge's $*; install micromamba, which fetches them"
        micromamba create --quiet --yes --prefix "$folder" --channel conda-forge "$@" >&2 ||
            fail "cannot install $*"
        touch "$folder/installed"
    fi
    (cd "$folder" && pwd)
}

lavapipe_driver() {
    find /usr/share/vulkan/icd.d -name "lvp_icd.json" -o -name "lvp_icd.$(uname -m).json" 2>/dev/null | head -n 1
}

# Chromium carries SwiftShader, a second software Vulkan.
swiftshader_driver() {
    find /usr/lib/chromium* /usr/lib64/chromium* -name vk_swiftshader_icd.json 2>/dev/null | head -n 1
}
