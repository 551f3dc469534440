
# The argument: k.lrat shows that k.cnf is unsatisfiable if (k+1).cnf is, and the last one refutes its
# formula. So 0.cnf is unsatisfiable.
usage="usage: [CHECKER=PROGRAM] sh check.sh [FORMULA]
Verifies that FORMULA is unsatisfiable. The checker is the cake_lpr on PATH, unless CHECKER names another."
case $#:$1 in
1:-h | 1:--help) echo "$usage"; exit ;;
1:-?*) trouble "$usage" ;;
1:-) set -- /dev/stdin ;;
[01]:*) ;;
*) trouble "$usage" ;;
esac

compare_formula 0.cnf "$@"
compare_hashes
try_checker
k=0
while [ -e "$dir/$((k + 1)).cnf" ]; do
    need $k.lrat
    need $((k + 1)).cnf
    confirm $k "s VERIFIED TRANSFORMATION" "$dir/$k.cnf" "$dir/$k.lrat" "$dir/$((k + 1)).cnf"
    k=$((k + 1))
done
need $k.lrat
confirm $k "s VERIFIED UNSAT" "$dir/$k.cnf" "$dir/$k.lrat"
echo "s VERIFIED"
