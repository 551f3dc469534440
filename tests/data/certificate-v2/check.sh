#!/bin/sh
# Checks this certificate without Proofloom. The last section is the argument; this first one holds its tools.
# Exit 0 comes with "s VERIFIED", and exit 1 with "s NOT VERIFIED". Exit 2 says that no verdict was reached.
export LC_ALL=C
dir=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd) || exit 2
checker=${CHECKER:-cake_lpr}
trouble() { printf 'check.sh: %s\n' "$1" >&2; exit 2; }
reject() { echo "s NOT VERIFIED"; printf 'check.sh: %s\n' "$1" >&2; exit 1; }
tmp=$(mktemp -d) || exit 2
trap 'rm -rf "$tmp"' EXIT
trap 'exit 2' HUP INT TERM

# recorded KEY: that number in certificate.json.
recorded() { sed -n "s/.*\"$1\": *\([0-9][0-9]*\).*/\1/p" "$dir/certificate.json" | head -n 1; }

# need NAME: the certificate must have this file.
need() {
    [ -f "$dir/$1" ] || reject "$1 is missing"
    [ -r "$dir/$1" ] || trouble "cannot read $dir/$1"
}

# The hashes only show damage early. The verdict does not rest on them.
compare_hashes() {
    need certificate.json
    command -v sha256sum >/dev/null || return 0
    sed -n 's/.*"\([0-9a-z.]*\)": "\([0-9a-f]\{64\}\)".*/\2  \1/p' "$dir/certificate.json" | grep -v ' sha256$' >"$tmp/hashes"
    [ -s "$tmp/hashes" ] || return 0
    while read -r _ name; do need "$name"; done <"$tmp/hashes"
    (cd "$dir" && sha256sum -c - >/dev/null) <"$tmp/hashes" || reject "the files are not those in certificate.json"
}

# unpack FILE: its text, whatever the compression, the encoding and the line ends.
unpack() {
    case $(od -A n -N 2 -t x1 <"$1" | tr -d ' ') in
    1f8b) gzip -dc ;; fd37) xz -dc ;; 425a) bzip2 -dc ;; 28b5 | 5?2a) zstd -qdc --long=31 ;; *) cat ;;
    esac <"$1" >"$tmp/text" || return
    case $(od -A n -N 2 -t x1 <"$tmp/text" | tr -d ' ') in
    fffe | feff) iconv -f UTF-16 -t UTF-8 ;; *) cat ;;
    esac <"$tmp/text" >"$tmp/lines" || return
    if [ $(($(wc -l <"$tmp/lines"))) = 0 ]; then tr '\r' '\n'; else cat; fi <"$tmp/lines"
}

# clauses: the clauses of DIMACS or iCNF on standard input, one to a line.
clauses() {
    awk '{ gsub(/\357\273\277|\302\240|\032|\r|\f|\v/, " ") }
        $1 == "p" { next }
        $1 == "%" { exit }
        { for (i = 1; i <= NF && $i !~ /^c/; i++) {
            if ($i == "a" && !open) cube = 1
            else if ($i !~ /^[-+]?[0-9]+$/) exit 1
            else if (cube) cube = $i + 0 != 0
            else { open = $i + 0 != 0; printf "%.0f%s", $i, open ? " " : "\n" }
        } }'
}

# compare_formula NAME [FORMULA]: the certificate's file NAME must hold the clauses of FORMULA.
compare_formula() {
    need "$1"
    if [ $# = 1 ]; then echo "check.sh: no formula was given, so the verdict is about $dir/$1 alone" >&2; return; fi
    cat <"$2" >"$tmp/given" || trouble "cannot read $2"
    cmp -s "$tmp/given" "$dir/$1" && return
    unpack "$tmp/given" >"$tmp/unpacked" || trouble "cannot unpack $2"
    clauses <"$tmp/unpacked" >"$tmp/given" || trouble "$2 is neither DIMACS nor iCNF"
    clauses <"$dir/$1" | cmp -s - "$tmp/given" || reject "$1 does not hold the clauses of $2"
}

# run FILE...: runs the checker, and sets "said" to its s lines. cake_lpr takes its memory, in MiB, from
# flags since July 2026, and before from the environment. Memory that runs out is enlarged.
run() {
    while :; do
        CML_HEAP_SIZE=$heap CML_STACK_SIZE=$stack "$checker" ${flags:+"--CML_HEAP_SIZE=$heap" "--CML_STACK_SIZE=$stack"} \
            "$@" >"$tmp/out" 2>"$tmp/err" </dev/null
        status=$? said=$(grep '^s ' "$tmp/out")
        [ $((heap + stack)) -lt 1000000 ] || return 0
        if grep -q 'heap space exhausted' "$tmp/err"; then heap=$((3 * heap))
        elif grep -q 'stack space exhausted' "$tmp/err"; then stack=$((3 * stack))
        else return 0; fi
    done
}

# A trivial proof shows that the checker works, and whether it takes flags.
try_checker() {
    command -v "$checker" >/dev/null || trouble "cannot find the checker $checker: put it on PATH, or set CHECKER"
    heap=${CML_HEAP_SIZE:-$(recorded heap_mib)} stack=${CML_STACK_SIZE:-$(recorded stack_mib)}
    case $heap:$stack in *[!0-9:]* | [0:]* | *:0* | *:) heap=64 stack=4 ;; esac
    printf 'p cnf 1 2\n1 0\n-1 0\n' >"$tmp/trial.cnf"
    printf 'a\006\000\002\004\000' >"$tmp/trial.lrat"
    for flags in yes ''; do
        run "$tmp/trial.cnf" "$tmp/trial.lrat"
        [ "$status $said" = "0 s VERIFIED UNSAT" ] && return
    done
    trouble "$checker confirms not even a trivial proof: $(cat "$tmp/err" "$tmp/out")"
}

# confirm PART LINE FILE...: the checker must print LINE. cake_lpr exits with 0 even when it rejects.
confirm() {
    part=$1 line=$2
    shift 2
    run "$@"
    [ "$status $said" = "0 $line" ] && return
    words=$(cat "$tmp/err" "$tmp/out")
    case $status:$said:$words in
    *"no such file"*) ;;
    0::?* | *":s NOT VERIFIED:"* | "1::c ERROR") reject "part $part is rejected: $words" ;;
    esac
    trouble "$checker gave no verdict on part $part, and exited with $status: $words"
}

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
