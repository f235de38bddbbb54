#!/usr/bin/env bash
# Installs dpmtl as a user without ROS would, from git and from a wheel, and tests it outside the
# checkout. Usage, from the checkout: check_install.sh VENV [PYTEST ARGUMENTS]
set -euo pipefail
root=$PWD
venv=$root/$1
shift
pip=("$root/.venv/bin/python" -m pip)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

install() {
  "${pip[@]}" --python "$venv/bin/python" install -q --no-deps --force-reinstall "$1"/*.whl
  "${pip[@]}" --python "$venv/bin/python" check
}

if [ -e .git ] && git rev-parse -q --verify HEAD >/dev/null 2>&1; then
  echo "== The last commit, by git+file://"
  "${pip[@]}" wheel -q --no-deps --no-build-isolation -w "$scratch/git" "git+file://$root"
  install "$scratch/git"
  (cd "$scratch" && "$venv/bin/dpmtl" init && "$venv/bin/dpmtl" simulate mission.yaml --seed 1)
else
  echo "== Skipped the install by git+file://: git cannot read a repository here"
fi

echo "== The working tree, by a source archive and its wheel"
.venv/bin/python -m build --no-isolation -o "$scratch/wheel" . &>"$scratch/build.log" ||
  { cat "$scratch/build.log"; exit 1; }
install "$scratch/wheel"
packages=$("$venv/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
for marker in src/*/*/py.typed; do  # no module and no data file is left out
  package=$(dirname "$marker")
  diff -rq -x __pycache__ "$package" "$packages/$(basename "$package")"
done

numpy=$("$venv/bin/python" -c 'import numpy; print(numpy.__version__)')
[[ $numpy == 1.26.* ]] || echo "== Skipped numpy 1.26: it has no wheels for this Python"
echo "== The quick tests that need no ROS, on the installed wheel and numpy $numpy"
cd "$scratch"
"$venv/bin/python" -m pytest -q -p no:cacheprovider -m "not ros and not slow" "$@" "$root/src"
