# Sourced by the other scripts. `prepare [EXTRA]` makes .venv and installs the project into it,
# again whenever pyproject.toml changes or the checkout moves.

venv="$root/.venv"

prepare() {
    stamp="$venv/installed${1:+-$1}"
    wanted="$root $(cksum <"$root/pyproject.toml")"
    [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && "$venv/bin/python" -c '' 2>/dev/null && return
    if ! python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
        echo "hydro needs python3, version 3.11 or later." >&2
        exit 2
    fi
    echo "Installing hydro and its libraries into $venv ..." >&2
    "$venv/bin/python" -m pip --version >/dev/null 2>&1 || python3 -m venv --clear "$venv" >&2
    if ! "$venv/bin/python" -m pip install --disable-pip-version-check --prefer-binary \
        --editable "$root${1:+[$1]}" >"$venv/install.log" 2>&1; then
        tail -n 20 "$venv/install.log" >&2
        echo "The installation failed; $venv/install.log has all of its output." >&2
        exit 1
    fi
    echo "$wanted" >"$stamp"
    echo "$wanted" >"$venv/installed"
}
