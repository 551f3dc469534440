
# The argument. Each line "k LITERALS 0" of the ledger is a clause that part k gives, and the last is empty.
# Part k must refute the formula that "build" writes for it, with new variables g, g+1, ... as guards.
# A model of formula.cnf would falsify a first line of the ledger. Make the guards of that line's part true
# up to the line, and false after it: then all of that part's formula holds, and it cannot have been refuted.

# validate: every line is one whole clause without a guard, every line's part exists, and the last is empty.
validate() {
    awk -v parts="$parts" '
        function fail(why) { print why; failed = 1; exit 1 }
        function clause(first, i) {
            if (NF < first || $NF != "0") fail(file ", line " FNR ": this is no whole clause")
            for (i = first; i < NF; i++)
                if ($i !~ /^-?[1-9][0-9]*$/ || $i + 0 > variables || -$i > variables) fail(file ", line " FNR ": " $i " is no literal")
        }
        { sub(/\r$/, "") }
        file == "formula.cnf" && (NF == 0 || /^c/) { next }
        file == "formula.cnf" && !header {
            if (NF != 4 || $1 != "p" || $2 != "cnf" || $3 !~ /^[0-9]+$/) fail("formula.cnf has no header")
            header = 1; variables = $3 + 0; next
        }
        file == "formula.cnf" { clause(1) }
        file == "ledger" {
            if ($1 !~ /^[0-9]+$/ || $1 + 0 >= parts + 0) fail("ledger, line " FNR ": there is no part " $1)
            clause(2); lines++; is_empty = NF == 2
        }
        END {
            if (failed) exit 1
            if (!header || !is_empty) fail("the ledger does not end with the empty clause")
            if (variables + lines >= 2147483647) fail("the guards do not fit in 32 bits")
        }' file=formula.cnf "$dir/formula.cnf" file=ledger "$dir/ledger"
}

# build K: writes the formula of part K to $tmp/part.cnf. K.uses numbers the input clauses, and then the lines.
build() {
    awk -v part="$1" 'function add(clause) { print clause >body; count++ }
        BEGIN { body = ENVIRON["tmp"] "/body" }
        { sub(/\r$/, "") }
        file == "uses" { uses[$1 + 0]; next }
        file == "formula.cnf" && (NF == 0 || /^c/) { next }
        file == "formula.cnf" && $1 == "p" { g = $3 + 1; add(g " 0"); next }
        { number++ }
        file == "formula.cnf" { if (number in uses) add($0); next }
        $1 + 0 == part + 0 { for (i = 2; i < NF; i++) add((-g) " " (g + 1) " " (-$i) " 0"); g++; next }
        number in uses { $1 = -g; add($0) }
        END { add((-g) " 0"); print "p cnf", g, count }
    ' file=uses "$dir/$1.uses" file=formula.cnf "$dir/formula.cnf" file=ledger "$dir/ledger" >"$tmp/header" &&
        cat "$tmp/header" "$tmp/body" >"$tmp/part.cnf"
}

# check_parts FIRST STEP: checks the parts FIRST, FIRST + STEP and so on, in a scratch folder of their own.
check_parts() (
    k=$1 tmp=$tmp/$1
    export tmp
    mkdir "$tmp" || exit 2
    while [ "$k" -lt "$parts" ]; do
        need "$k.uses"
        need "$k.lrat"
        build "$k" || trouble "cannot build the formula of part $k"
        confirm "$k" "s VERIFIED UNSAT" "$tmp/part.cnf" "$dir/$k.lrat"
        k=$((k + $2))
    done
)

usage="usage: [CHECKER=PROGRAM] sh check.sh [-j N] [-p PART] [FORMULA]
Verifies that FORMULA is unsatisfiable. The checker is the cake_lpr or lrat_isa on PATH, unless CHECKER names another.
-j N checks N parts at a time. -p PART checks that part alone, counted from 0, and gives no verdict on the formula."
jobs=1 only=
while :; do
    case $1:$2 in
    -h:* | --help:*) echo "$usage"; exit ;;
    -[jp]: | -[jp]:*[!0-9]* | -j:0* | -p:0?*) trouble "$usage" ;;
    -j:*) jobs=$2 ;;
    -p:*) only=$2 ;;
    -:) set -- /dev/stdin; break ;;
    -* | *:?*) trouble "$usage" ;;
    *) break ;;
    esac
    shift 2
done
[ -n "$CHECKER" ] || command -v cake_lpr >/dev/null || checker=lrat_isa

compare_formula formula.cnf "$@"
need certificate.json
need ledger
parts=$(recorded parts)
why=$(validate) || { [ $? = 1 ] && reject "$why"; trouble "cannot read the ledger"; }
try_checker
if [ -n "$only" ]; then
    [ "$only" -lt "$parts" ] || trouble "there are only $parts parts, counted from 0"
    check_parts "$only" "$parts" || exit
    echo "c part $only of $parts is confirmed"
    exit
fi

compare_hashes
first=0 started='' worst=0
while [ $first -lt "$jobs" ] && [ $first -lt "$parts" ]; do
    check_parts $first "$jobs" >/dev/null &
    started="$started $!" first=$((first + 1))
done
for job in $started; do
    wait "$job"
    case $? in 0) ;; 1) worst=1 ;; *) [ $worst = 1 ] || worst=2 ;; esac
done
[ $worst != 1 ] || reject "not every part is confirmed"
[ $worst = 0 ] && [ $first -gt 0 ] || exit 2
echo "s VERIFIED"
