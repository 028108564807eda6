# conformance.jl CASES DIR [LANGUAGE...]: Julia's runner, as tests/conformance/README.md describes it.
using LinearAlgebra: norm
using TSketch

const TYPES = Dict(
    "float64" => Float64,
    "float32" => Float32,
    "complex128" => ComplexF64,
    "complex64" => ComplexF32,
    "uint8" => UInt8,
    "uint16" => UInt16,
    "int16" => Int16,
)

f(i, j, t) = ((i + 1) * (j + 2) + 7t) % 64 + (i % 16) * (j % 8) + (i * i + 3j * j + 5i * j * t + t) % 13

function tensor(T, m, n, p)
    imaginary = T <: Complex ? im : 0
    values = [
        complex(f(i, j, t)) + imaginary * f(j, i, t + 1)
        for i in 0:(m - 1), j in 0:(n - 1), t in 0:(p - 1)
    ]
    return Array{T}(values)
end

function option(name, text, A)
    p = size(A, 3)
    text == "matrix" &&
        return name == "pilot" ? A[:, :, p] : [2.0 * (j == i) + (j == i + 1) for i in 1:p, j in 1:p]
    return something(tryparse(Int, text), tryparse(Float64, text), tryparse(Bool, text), Symbol(text))
end

function difference(own, other, tolerance)
    own.ranks == other.ranks || return "the ranks are $(other.ranks), not $(own.ranks)"
    abs(own.rel_error - other.rel_error) <= tolerance ||
        return "rel_error is $(other.rel_error), not $(own.rel_error)"
    expected = reconstruct(ComplexF64, own)
    distance = norm(reconstruct(ComplexF64, other) - expected) / norm(expected)
    return distance <= tolerance ? nothing : "the reconstructions are $distance apart"
end

function run_case(line, directory, languages)
    name, m, n, p, type, tolerance, settings = split(line, '\t')
    A = tensor(TYPES[type], parse(Int, m), parse(Int, n), parse(Int, p))
    options = Dict{Symbol, Any}(
        Symbol(key) => option(key, text, A)
        for (key, text) in split.(split(settings), '=')
    )
    rank = pop!(options, :rank, nothing)
    F = approximate(A, rank; options...)
    TSketch.save(joinpath(directory, "julia-$name.npz"), F)
    for language in languages
        fault = difference(
            F,
            TSketch.load(joinpath(directory, "$language-$name.npz")),
            parse(Float64, tolerance),
        )
        fault === nothing || error("from $language, $fault")
    end
end

function main(cases, directory, languages...)
    lines = readlines(cases)[2:end]
    failed = count(lines) do line
        try
            run_case(line, directory, languages)
            false
        catch exception
            println(first(split(line)), ": ", sprint(showerror, exception))
            true
        end
    end
    println("julia: $(length(lines) - failed) passed, $failed failed")
    return failed == 0
end

exit(main(ARGS...) ? 0 : 1)
