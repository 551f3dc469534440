#!/bin/sh
# Checks a certificate of Proofloom, of version 1 to 3, with a POSIX shell, awk and an LRAT checker. See --help.
# shellcheck disable=SC2317 # Some functions are called by a computed name.
# The next two lines only restart the script without carriage returns, if it was saved with Windows' line ends.
line_end=
[ -z "$line_end" ] || { eval "$(tr -d '\r' <"$0")"; exit 2; } #
export LC_ALL=C

# ======== Section 1: all that the verdict rests on ========
#
# The checker reads only formulas that this section has written into the private folder $tmp. The first of them,
# 0.cnf, has the clauses of the referee's own file. Of the certificate, the checker gets nothing but the proofs.
# $parts lists the numbers from 0 to $last, and $stated names the certificate's copy of the formula.

trouble() { printf 'check.sh: %s\n' "$1" >&2; exit 2; } # No verdict.
reject() { printf 'check.sh: %s\n' "$1" >&2; : >"$tmp/rejected"; exit 1; } # The certificate is at fault.

verify() {
    start_formula
    "prepare_$shape"
    for_each_part "check_${shape}_part"
    for part in $parts; do [ -e "$tmp/$part.confirmed" ] || exit 2; done
    echo "s VERIFIED"
}

# Writes 0.cnf. Its header is the certificate's, which suits the referee's clauses because they are the same.
start_formula() {
    need "$stated"
    read_dimacs "$formula" "$tmp/given"
    read_dimacs "$dir/$stated" "$tmp/stated"
    cat "$tmp/stated.header" "$tmp/given.clauses" >"$tmp/0.cnf" || exit 2
    cmp -s "$tmp/given.clauses" "$tmp/stated.clauses"
    case $? in 0) ;; 1) reject "$stated does not hold the clauses of $formula" ;; *) exit 2 ;; esac
}

# A chain. Part k shows that k.cnf is unsatisfiable if (k+1).cnf is, and the last part refutes its formula.
prepare_chain() { for_each_part write_goal; }
write_goal() {
    [ "$1" != "$last" ] || return 0
    need $(($1 + 1)).cnf
    read_dimacs "$dir/$(($1 + 1)).cnf" "$work/goal"
    cat "$work/goal.header" "$work/goal.clauses" >"$tmp/$(($1 + 1)).cnf" || exit 2
}
check_chain_part() {
    if [ "$1" = "$last" ]; then confirm "$1" "$tmp/$1.cnf"; else confirm "$1" "$tmp/$1.cnf" "$tmp/$(($1 + 1)).cnf"; fi
}

# A ledger. Each line "k LITERALS 0" is a clause that part k exports, and the last is empty. Part k refutes the
# formula that check_ledger_part writes, in which the variables g, g+1, ... past those of 0.cnf are guards.
# A model of 0.cnf would falsify a first line of the ledger. Make the guards of that line's part true up to the
# line, and false after it. Then all of that part's formula holds, so it cannot have been refuted.
prepare_ledger() {
    [ "$version" != 3 ] || add_definitions
    need ledger
    read_text "$dir/ledger" "$tmp/ledger"
    echo "$parts" >"$tmp/parts" || exit 2
    why=$(awk '
        function stop(status, why) { print "line " FNR ": " why; stopped = status; exit }
        file == "header" { variables = $3 + 0; next }
        file == "parts" { for (i = 1; i <= NF; i++) is_part[$i]; next }
        NF == 0 { next }
        NF < 2 || $1 !~ /^[0-9]+$/ || $NF != "0" { stop(2, "this is not a part and a clause") }
        !($1 in is_part) { stop(3, "there is no part " $1) }
        {   for (i = 2; i < NF; i++)
                if ($i !~ /^-?[1-9][0-9]*$/) stop(2, substr($i, 1, 40) " is not a plainly written literal")
                else if ($i + 0 > variables || -$i > variables) stop(3, $i " is not in the formula")
            if (variables + ++lines >= 2147483647) stop(2, "the guards do not fit in 32 bits")
            is_empty = NF == 2 }
        END { if (!stopped && !is_empty) { print "its end: the empty clause is missing"; stopped = 3 }
              exit stopped + 0 }
    ' file=header "$tmp/stated.header" file=parts "$tmp/parts" file=ledger "$tmp/ledger")
    case $? in 0) ;; 3) reject "$dir/ledger, $why" ;; *) trouble "$dir/ledger, $why" ;; esac
}

# Each line "c t e" defines the next variable x as "if c then t, else e", and adds four clauses to 0.cnf. Since c, t
# and e are of variables below x, a model of the referee's formula extends to each x in turn.
add_definitions() {
    need definitions
    read_text "$dir/definitions" "$tmp/definitions"
    out=$tmp/defined.clauses awk '
        function stop(status, why) { print "line " FNR ": " why; stopped = status; exit }
        function add(a, b, last) { print (a == b ? a : a " " b), last, 0 >(ENVIRON["out"]); count++ }
        file == "header" { x = $3 + 0; count = $4 + 0; printf "" >(ENVIRON["out"]); next }
        NF == 0 { next }
        !/^ *-?[1-9][0-9]* +-?[1-9][0-9]* +-?[1-9][0-9]* *$/ { stop(2, "this is not three literals") }
        ++x >= 2147483647 { stop(2, "the variables do not fit in 32 bits") }
        {   for (i = 1; i <= 3; i++) if ($i + 0 >= x || -$i >= x) stop(3, $i " is not of an earlier variable")
            c = $1 + 0; t = $2 + 0; e = $3 + 0
            add(-c, -t, x); add(-c, t, -x); add(c, -e, x); add(c, e, -x) }
        END { if (!stopped) print "p cnf", x, count; exit stopped + 0 }
    ' file=header "$tmp/stated.header" file=definitions "$tmp/definitions" >"$tmp/said"
    case $? in 0) ;; 3) reject "$dir/definitions, $(cat "$tmp/said")" ;; *) trouble "$dir/definitions, $(cat "$tmp/said")" ;; esac
    mv "$tmp/said" "$tmp/stated.header" || exit 2
    cat "$tmp/stated.header" "$tmp/given.clauses" "$tmp/defined.clauses" >"$tmp/0.cnf" || exit 2
}

# k.uses says what part k imports. It numbers the input clauses and then the lines, and any choice is sound.
check_ledger_part() {
    need "$1.uses"
    read_text "$dir/$1.uses" "$work/uses"
    out=$work/part.clauses awk -v part="$1" '
        function add(clause) { print clause >(ENVIRON["out"]); count++ }
        function negated(literal) { return literal ~ /^-/ ? substr(literal, 2) : "-" literal }
        file == "uses" { if (/[^0-9 ]/) exit 2; for (i = 1; i <= NF; i++) is_used[$i]; next }
        $1 == "p" { g = $3 + 1; add(g " 0"); next }
        NF == 0 { next }
        { number++ }
        file == "formula" { if (number in is_used) add($0); next }
        $1 "" == part "" { for (i = 2; i < NF; i++) add("-" g " " (g + 1) " " negated($i) " 0"); g++; next }
        number in is_used { $1 = "-" g; add($0) }
        END { add("-" g " 0"); print "p cnf", g, count }
    ' file=uses "$work/uses" file=formula "$tmp/0.cnf" file=ledger "$tmp/ledger" >"$work/part.header" ||
        trouble "cannot build the formula of part $1: does $1.uses hold more than numbers?"
    cat "$work/part.header" "$work/part.clauses" >"$work/part.cnf" || exit 2
    confirm "$1" "$work/part.cnf"
}

# confirm PART FORMULA [GOAL]: marks the part as confirmed, on the checker's word alone.
confirm() {
    need "$1.lrat"
    if confirms "$2" "$dir/$1.lrat" ${3:+"$3"}; then : >"$tmp/$1.confirmed"; else explain_failure "$@"; fi
}

# confirms FORMULA PROOF [GOAL]. cake_lpr exits with 0 even when it rejects, and lrat-trim with 20 when it confirms.
confirms() {
    run_checker "$@"
    answer="$? $(grep '^s ' "$work/out")"
    case "$# $answer" in "2 0 s VERIFIED UNSAT" | "2 20 s VERIFIED" | "3 0 s VERIFIED TRANSFORMATION") return 0 ;; esac
    return 1
}

# -------- The rest of this section only reads DIMACS. --------

# read_dimacs FILE NAME: writes the formula in a DIMACS or iCNF file anew, as NAME.header and NAME.clauses.
# A literal has one spelling, and is copied as text. Anything unexpected ends the script.
read_dimacs() {
    read_text "$1" "$work/text"
    : >"$2.clauses"
    out=$2.clauses awk '
        function stop(why) { print "line " NR ": " why; stopped = 1; exit 2 }
        BEGIN { out = ENVIRON["out"] }
        NF == 0 || $1 ~ /^c/ { next }
        !format && /^ *p +inccnf *$/ { format = "icnf"; variables = 2147483647; next }
        !format && /^ *p +cnf +(0|[1-9][0-9]*) +(0|[1-9][0-9]*) *( c.*)?$/ { format = "cnf"; variables = $3; declared = $4; next }
        !format { stop("this is no header") }
        { for (i = 1; i <= NF; i++)
            if ($i ~ /^-?[1-9][0-9]*$/ && !has_ended) {
                if ($i + 0 > variables + 0 || -$i > variables + 0) stop($i " is past the variables of the header")
                if (open != "cube") { open = "clause"; printf "%s ", $i >out }
            }
            else if ($i ~ /^c/) break
            else if ($i == "0") { if (open != "cube" && !has_ended) { print "0" >out; count++ }; open = "" }
            else if ($i == "a" && !open && format == "icnf") open = "cube"
            else if ($i == "%" && !open) has_ended = 1
            else stop(substr($i, 1, 40) (has_ended ? " follows the closing %" : " is not a plainly written literal")) }
        END { if (stopped) exit 2
              if (!format || open) stop("the file ends too early")
              if (format == "cnf" && count + 0 != declared + 0) stop("there are " (count + 0) " clauses, not " declared)
              if (variables + 0 > 2147483647) stop("the variables do not fit in 32 bits")
              print "p cnf", variables, count + 0 }
    ' "$work/text" >"$2.header" || trouble "$1 is neither DIMACS nor iCNF: $(cat "$2.header")"
}

# read_text FILE COPY: unpacks and decodes the file. The copy has only line feeds and printable ASCII, with ? for any
# other byte, so that every awk reads it alike.
read_text() {
    original=$1 copy=$2
    rm -f "$copy"
    if [ "$1" = - ]; then cat; else cat <"$1"; fi >"$copy" || trouble "cannot read $1"
    case $(first_bytes "$copy") in
    1f8b) filter gzip -dc ;; fd37 | 5d00) filter xz -dc ;; 425a) filter bzip2 -dc ;; 28b5 | 5?2a) filter zstd -qdc --long=31 ;;
    esac
    case $(first_bytes "$copy") in fffe | feff) filter iconv -f UTF-16 -t UTF-8 ;; esac
    [ "$(wc -l <"$copy")" -gt 0 ] || filter tr '\r' '\n'
    filter tr '\000\t\v\f\r' '?    '
    # These are a byte-order mark, a no-break space, and the end of a file on DOS.
    filter sed "$(printf 's/^\357\273\277//; s/\302\240/ /g; \044s/\032 *$//; s/[^ -~]/?/g')"
}
filter() { { "$@" <"$copy" >"$copy.new" && rm "$copy" && mv "$copy.new" "$copy"; } || trouble "cannot unpack $original"; }
first_bytes() { od -A n -N 2 -t x1 <"$1" | tr -d ' '; }

# ======== Section 2: options, jobs, memory and messages ========
#
# Nothing here writes a formula that a part is checked with, marks a part as confirmed, or says that all is verified.

usage="usage: [CHECKER=PROGRAM] sh check.sh [-d CERTIFICATE] [-j N] [-p PART] [FORMULA]
Verifies that FORMULA is unsatisfiable. The checker is the cake_lpr or lrat_isa on PATH, unless CHECKER names another.
  -d CERTIFICATE  the certificate's folder; by default that of this script
  -j N            check N parts at a time
  -p PART         check that part alone, counted from 0, and give no verdict on the formula
Exit 0: verified. Exit 1: the certificate is at fault. Exit 2: no verdict was reached."

# Sets dir, jobs, only and formula.
read_options() {
    dir=$(dirname -- "$0") jobs=1 only='' formula=''
    while [ $# -gt 0 ]; do
        case $1 in
        -h | --help) echo "$usage"; exit ;;
        -d) dir=${2-}; [ -n "$dir" ] || trouble "$usage"; shift ;;
        -j) jobs=${2-}; { is_small_number "$jobs" && [ "$jobs" != 0 ]; } || trouble "$usage"; shift ;;
        -p) only=${2-}; is_small_number "$only" || trouble "$usage"; shift ;;
        '' | -?*) trouble "$usage" ;;
        *) [ -z "$formula" ] || trouble "$usage"; formula=$1 ;;
        esac
        shift
    done
    # awk would take a relative path with = in it for an assignment, and a checker one with - for a flag.
    case $dir in /*) ;; *) dir=$PWD/$dir ;; esac
}

# Shells differ on larger numbers, and on leading zeros.
is_small_number() { case $1 in '' | *[!0-9]* | 0?* | ????????*) return 1 ;; esac; }

# Sets version, shape, stated, last and parts. A false record can only make the check fail.
read_record() {
    [ -f "$dir/certificate.json" ] || trouble "$dir is no certificate: it has no certificate.json"
    read_text "$dir/certificate.json" "$tmp/record"
    version=$(recorded version)
    case $version in
    1) shape=chain stated=0.cnf ;;
    2 | 3) shape=ledger stated=formula.cnf ;;
    *) trouble "certificate.json is not of version 1, 2 or 3: take the script of a later Proofloom" ;;
    esac
    count=$(recorded parts)
    { is_small_number "$count" && [ "$count" -ge 1 ] && [ "$count" -le 65536 ]; } ||
        trouble "certificate.json does not give between 1 and 65536 parts"
    last=0 parts=0
    while [ $((last + 1)) -lt "$count" ]; do last=$((last + 1)) && parts="$parts $last"; done
}

recorded() { sed -n "s/.*\"$1\" *: *\([0-9][0-9]*\).*/\1/p" "$tmp/record" | head -n 1; }

# need NAME: the certificate must have this file. A pipe or a device might never end.
need() {
    [ -e "$dir/$1" ] || [ -h "$dir/$1" ] || reject "$1 is missing"
    { [ -f "$dir/$1" ] && [ -r "$dir/$1" ]; } || trouble "$dir/$1 is not a readable file"
}

# for_each_part FUNCTION: calls it with each of $parts, in $jobs jobs, each time with a new scratch folder $work.
# The first failure ends the script.
for_each_part() {
    mkdir "$tmp/$1" || exit 2
    started=0
    while [ "$started" -lt "$jobs" ] && [ "$started" -le "$last" ]; do
        take_parts "$1" &
        running="$running $!" started=$((started + 1))
    done
    for job in $running; do wait "$job" || : >"$tmp/failed"; done
    running=''
    [ ! -e "$tmp/failed" ] || exit 2
}

# A part belongs to the job that makes its folder.
take_parts() {
    for part in $parts; do
        work=$tmp/$1/$part
        [ ! -e "$tmp/failed" ] || return 0
        if [ ! -e "$work" ] && mkdir "$work" 2>/dev/null; then
            ("$1" "$part") || : >"$tmp/failed"
            rm -f "$work"/*
        fi
        [ -e "$work" ] || trouble "cannot make the folder $work"
    done
}

# run_checker FILE...: has the checker's exit code, and leaves its words in $work. cake_lpr takes its memory, in MiB,
# from flags or from the environment, depending on its build. Memory that runs out is enlarged.
run_checker() {
    while :; do
        CML_HEAP_SIZE=$heap CML_STACK_SIZE=$stack "$checker" ${flags:+"--CML_HEAP_SIZE=$heap" "--CML_STACK_SIZE=$stack"} \
            "$@" >"$work/out" 2>"$work/err" </dev/null
        code=$?
        [ $((heap + stack)) -lt 1000000 ] || return $code
        if grep -q 'heap space exhausted' "$work/err"; then heap=$((3 * heap))
        elif grep -q 'stack space exhausted' "$work/err"; then stack=$((3 * stack))
        else return $code; fi
    done
}

# What the checker has said last, but for its answer.
checker_words() { { grep -v '^s ' "$work/out" | tail -n 1; tail -n 3 "$work/err"; } | tr -c ' -~' ' ' | cut -c 1-400; }

# passes FORMULA PROOF [GOAL]: whether the checker confirms a tiny valid part. The arguments are formats of printf.
# shellcheck disable=SC2059
passes() {
    { printf "$1" >"$work/trial.cnf" && printf "$2" >"$work/trial.lrat" && printf "${3-}" >"$work/goal.cnf"; } || exit 2
    confirms "$work/trial.cnf" "$work/trial.lrat" ${3:+"$work/goal.cnf"}
}
units='p cnf 1 2\n1 0\n-1 0\n'
works() { passes "$units" 'a\006\000\002\004\000'; }
follows_chains() { passes "$units" 'a\006\002\000\002\000' 'p cnf 1 1\n1 0\n'; }
knows_rat() {
    passes 'p cnf 3 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n' \
        'a\012\006\000\000a\014\007\002\000\002\004\000a\016\000\012\014\006\010\000'
}

# Sets checker, heap, stack and flags.
choose_checker() {
    checker=${CHECKER:-cake_lpr}
    if [ -z "${CHECKER-}" ] && ! command -v cake_lpr >/dev/null && command -v lrat_isa >/dev/null; then checker=lrat_isa; fi
    command -v "$checker" >/dev/null || trouble "cannot find the checker $checker: put it on PATH, or set CHECKER"
    heap=${CML_HEAP_SIZE:-$(recorded heap_mib)} stack=${CML_STACK_SIZE:-$(recorded stack_mib)}
    { is_small_number "$heap" && [ "$heap" != 0 ]; } || heap=64
    { is_small_number "$stack" && [ "$stack" != 0 ]; } || stack=4
    flags=yes
    works || { flags='' && works; } || trouble "$checker confirms not even a trivial proof: $(checker_words)"
    [ "$shape" = ledger ] || [ "$last" = 0 ] || follows_chains ||
        trouble "the certificate is a chain, which $checker cannot follow: use cake_lpr v1.0.0"
    case ${checker##*/} in
    cake_lpr | lrat_isa) ;;
    *) printf 'check.sh: %s is not known to be formally verified\n' "$checker" >&2 ;;
    esac
}

# Whether the checker's last run has ended as a rejection does, by cake_lpr, lrat_isa, lrat-trim or another.
has_rejected() {
    ! grep -q -e 'no such file' -e 'parse failed' -e '^lrat-trim: error:' "$work/err" || return 1
    case $answer in
    [01]" s NOT VERIFIED") ;;
    "1 ") grep -q '^c ERROR$' "$work/out" || grep -q '^lrat-trim: ' "$work/err" ;;
    "0 ") [ -s "$work/err" ] || grep -q '^c no empty clause found' "$work/out" ;;
    *) return 1 ;;
    esac
}

# explain_failure PART FORMULA [GOAL]: ends the job. Checkers complain alike of a bad step, of a kind of step that they
# do not know, and of a file that they cannot read. So the proof is blamed only once those are ruled out.
explain_failure() {
    words=$(checker_words)
    cat <"$dir/$1.lrat" >"$work/$1.lrat" || trouble "cannot read $dir/$1.lrat"
    has_rejected || trouble "$checker gave no verdict on part $1, and exited with ${answer%% *}: $words"
    case $(first_bytes "$work/$1.lrat") in '' | 61* | 64*) ;; *) trouble "$1.lrat is not binary LRAT: $words" ;; esac
    if confirms "$2" "$work/$1.lrat" ${3:+"$3"} || ! has_rejected; then
        trouble "$checker rejected $1.lrat but not a copy of it, so it may have failed to read it: try again"
    fi
    [ "$shape" = ledger ] || knows_rat ||
        trouble "$checker does not confirm part $1, but it knows no RAT steps, which a chain may have: use cake_lpr v1.0.0"
    hash=$(sha256sum <"$work/$1.lrat" 2>/dev/null)
    if [ -n "$hash" ] && ! grep -q "${hash%% *}" "$tmp/record"; then words="$words($1.lrat is not as it was written)"; fi
    reject "part $1 is rejected: $words"
}

# Jobs in the background ignore Ctrl-C, and so do their checkers.
end_with_descendants() {
    kill -s STOP "$1" 2>/dev/null || return 0
    for child in $(pgrep -P "$1" 2>/dev/null || grep -ls "^PPid:.$1\$" /proc/[0-9]*/status | cut -d / -f 3); do
        end_with_descendants "$child"
    done
    kill -s KILL "$1"
}

# Only a rejection gives exit code 1, although that is also the code of many a failed command.
finish() {
    code=$?
    trap '' HUP INT QUIT TERM
    for job in $running; do end_with_descendants "$job"; done
    if [ -e "$tmp/rejected" ]; then echo "s NOT VERIFIED"; code=1; elif [ "$code" != 0 ]; then code=2; fi
    rm -rf "$tmp"
    exit "$code"
}

read_options "$@"
tmp=$(mktemp -d) || exit 2
case $tmp in /*) ;; *) tmp=$PWD/$tmp ;; esac
work=$tmp running=''
trap finish EXIT
trap 'exit 2' HUP INT QUIT PIPE TERM
read_record
choose_checker
if [ -z "$formula" ]; then
    formula=$dir/$stated
    printf 'check.sh: no formula was given, so the verdict is about %s alone\n' "$formula" >&2
fi
if [ -z "$only" ]; then verify; exit; fi

[ "$only" -le "$last" ] || trouble "there are only $count parts, counted from 0"
start_formula
if [ "$shape" = ledger ]; then prepare_ledger; else write_goal "$only"; [ "$only" = 0 ] || write_goal $((only - 1)); fi
parts=$only
for_each_part "check_${shape}_part"
echo "c part $only of $count is confirmed"
exit
