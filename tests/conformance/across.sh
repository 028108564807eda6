# Compares two builds, through the C runner. Source it after checks.sh, and work in a scratch folder.

# saves NAME RUNNER...: runs the cases, and leaves their results in results/NAME-*.
saves() {
    mkdir -p results
    # `auto` multiplies in float32, which each BLAS rounds in its own way.
    for table in "$root"/tests/conformance/cases*.tsv; do
        awk -F '\t' -v OFS='\t' 'NR == 1 { for (k = 1; k <= NF; k++) at[$k] = k }
            NR > 1 && !at["call"] && $at["options"] !~ /method=/ && $at["tolerance"] == 1e-9 { $at["tolerance"] = 1e-5 }
            1' "$table" >"${table##*/}"
    done
    "${@:2}" cases.tsv results ${others-}
    for file in results/c-*; do mv "$file" "results/$1-${file#results/c-}"; done
}

# agrees NAME OTHER RUNNER...: as `saves`, and the files of OTHER must open and hold the same results.
agrees() { others=$2 saves "$1" "${@:3}"; }
