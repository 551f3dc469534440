#!/bin/sh
# Checks this certificate without Proofloom:  sh check.sh [FORMULA]
#
# k.lrat shows that k.cnf is unsatisfiable if (k+1).cnf is, and the last one refutes its formula.
# So 0.cnf is unsatisfiable. Give FORMULA to confirm that 0.cnf is the formula that you mean.
# Set CHECKER to use another program than the cake_lpr on PATH.
dir=$(dirname "$0")
fail() { echo "s NOT VERIFIED"; echo "$1" >&2; exit 1; }
# cake_lpr exits with 0 even when it rejects, so only its line counts.
confirm() {
    line=$1; shift
    if ! said=$("${CHECKER:-cake_lpr}" "$@") || [ "$said" != "$line" ]; then fail "not confirmed: $*"; fi
}

if [ $# -gt 0 ] && ! cmp -s "$1" "$dir/0.cnf"; then fail "0.cnf is not $1"; fi

# The hashes only show damage early. The verdict does not rest on them.
if command -v sha256sum >/dev/null; then
    sed -n 's/.*"\([0-9]*\.[a-z]*\)": "\([0-9a-f]*\)".*/\2  \1/p' "$dir/certificate.json" |
        (cd "$dir" && sha256sum -c >/dev/null) || fail "the files are not those in certificate.json"
fi

k=0
while [ -e "$dir/$((k + 1)).cnf" ]; do
    confirm "s VERIFIED TRANSFORMATION" "$dir/$k.cnf" "$dir/$k.lrat" "$dir/$((k + 1)).cnf"
    k=$((k + 1))
done
confirm "s VERIFIED UNSAT" "$dir/$k.cnf" "$dir/$k.lrat"
echo "s VERIFIED"
