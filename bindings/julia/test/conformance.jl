# conformance.jl CASES DIR [LANGUAGE...]: Julia's runner, as tests/conformance/README.md describes it.
using LinearAlgebra: norm
using TSketch

# Code for each order and element type would take longer to compile than the cases take to run.
@nospecialize

const TYPES = Dict(
    "float64" => Float64,
    "float32" => Float32,
    "complex128" => ComplexF64,
    "complex64" => ComplexF32,
    "uint8" => UInt8,
    "uint16" => UInt16,
    "int16" => Int16,
    "int64" => Int64,
)

f(i, j, t) = ((i + 1) * (j + 2) + 7t) % 64 + (i % 16) * (j % 8) + (i * i + 3j * j + 5i * j * t + t) % 13

numbers(text) = Int[parse(Int, each) for each in split(text, ',')]

"One line of a table. `indexes` has a row for each element of `A`, and `levels` has its f(i, j, t)."
struct Case
    name::String
    row::Dict{String, String}
    slice_axes::Vector{Int}
    tubes::Vector{Int}
    indexes::Matrix{Int}
    levels::Vector{Int}
    A::Array
end

function Case(row::Dict{String, String})
    shape = numbers(get(() -> join((row["m"], row["n"], row["p"]), ','), row, "shape"))
    slice_axes, T = numbers(get(row, "slice_axes", "0,1")) .+ 1, TYPES[row["dtype"]]
    tube_axes, steps = setdiff(1:length(shape), slice_axes), cumprod([1; shape])
    indexes = Int[(e - 1) ÷ steps[d] % shape[d] for e in 1:prod(shape), d in 1:length(shape)]
    i, j, t = indexes[:, slice_axes[1]], indexes[:, slice_axes[2]], zeros(Int, prod(shape))
    for d in tube_axes
        t = t * shape[d] + indexes[:, d]
    end
    levels = f.(i, j, t)
    A = reshape(Vector{T}(T <: Complex ? complex.(levels, f.(j, i, t .+ 1)) : levels), shape...)
    return Case(row["name"], row, slice_axes, shape[tube_axes], indexes .+ 1, levels, A)
end

function transform(name, p::Int)
    return name == "matrix" ? [2.0 * (j == i) + (j == i + 1) for i in 1:p, j in 1:p] : Symbol(name)
end

mask(case::Case) = reshape(Bool[level % 3 == 0 for level in case.levels], size(case.A))

function option(name, text, case::Case)
    if name == "transform"
        each = Any[transform(kind, p) for (kind, p) in zip(split(text, ','), case.tubes)]
        return length(each) == 1 ? each[1] : each
    end
    name == "smooth" && return text == "none" ? Int[] : numbers(text) .+ 1
    text == "matrix" && return case.A[:, :, end]
    text == "mask" && return mask(case)
    text == "halve" && return values -> values / 2
    occursin(',', text) && return parse.(Float64, split(text, ','))
    return something(tryparse(Int, text), tryparse(Float64, text), tryparse(Bool, text), Symbol(text))
end

function keywords(case::Case)
    options = Dict{Symbol, Any}(:slice_axes => case.slice_axes)
    for (name, text) in split.(split(case.row["options"]), '=')
        options[Symbol(name)] = option(name, text, case)
    end
    return options
end

number(case::Case, column::String) = parse(Float64, case.row[column])
flat(A) = Vector{ComplexF64}(vec(A))
distance(A, reference) = norm(flat(A) - flat(reference)) / norm(flat(reference))

"The gaps that the option `missing` stands for. A NaN is written into the tensor."
function mark!(case::Case, marker)
    marker isa Real || return marker
    isnan(marker) || return case.A .== marker
    case.A[mask(case)] .= NaN
    return mask(case)
end

function approximated(case::Case, options::Dict{Symbol, Any})
    rank = pop!(options, :rank, nothing)
    pop!(options, :route, nothing) == :entries || return approximate(case.A, rank; options...)
    S, odd = Sketch(eltype(case.A), size(case.A), rank; options...), findall(isodd, case.levels)
    return finish(add_entries!(S, case.indexes[odd, :], case.A[odd]))
end

function run_approximation(case::Case, directory, languages)
    options, tolerance = keywords(case), number(case, "tolerance")
    gaps = mark!(case, get(options, :missing, nothing))
    own = approximated(case, options)
    own.missing == gaps || error("the result has other gaps than the case")
    expected = reconstruct(ComplexF64, own; fill = true)
    size(expected) == size(case.A) || error("the reconstruction has the size $(size(expected))")
    TSketch.save(joinpath(directory, "julia-$(case.name).npz"), own)
    for language in languages
        other = TSketch.load(joinpath(directory, "$language-$(case.name).npz"))
        own.ranks == other.ranks || error("from $language, the ranks are $(other.ranks), not $(own.ranks)")
        other.missing == gaps || error("from $language, the gaps differ")
        abs(own.rel_error - other.rel_error) <= tolerance ||
            error("from $language, rel_error is $(other.rel_error), not $(own.rel_error)")
        apart = distance(reconstruct(ComplexF64, other; fill = true), expected)
        apart <= tolerance || error("from $language, the reconstructions are $apart apart")
    end
end

function run_compact(case::Case, directory, languages)
    options = keywords(case)
    tol, path = pop!(options, :tol), language -> joinpath(directory, "$language-$(case.name).tsk")
    TSketch.save(path("julia"), TSketch.compress(case.A, tol; options...))
    for language in union(["julia"], languages)
        B, recorded = TSketch.decompress(path(language)), TSketch.load(path(language)).rel_error
        (typeof(B), size(B)) == (typeof(case.A), size(case.A)) || error("$language gives a $(summary(B))")
        apart = distance(B, case.A)
        apart <= tol || error("from $language, the error is $apart")
        abs(recorded - apart) <= number(case, "tolerance") + 1.0e-14 ||
            error("from $language, rel_error is $recorded, not $apart")
    end
end

function run_recovery(case::Case, _, _)
    options, expected = keywords(case), number(case, "expected")
    threshold = haskey(options, :threshold) ? (pop!(options, :threshold),) : ()
    result = getfield(TSketch, Symbol(case.row["call"]))(case.A, threshold...; options...)
    figure = result isa Real ? result : distance(result isa Array ? result : result.tensor, case.A)
    abs(figure - expected) <= number(case, "tolerance") * expected || error("$figure is not $expected")
end

const RUNNERS = Dict{String, Function}(
    "cases.tsv" => run_approximation,
    "cases-any-order.tsv" => run_approximation,
    "cases-gaps.tsv" => run_approximation,
    "cases-compact.tsv" => run_compact,
    "cases-recovery.tsv" => run_recovery,
)

function main(cases, directory, languages::Vector{String})
    passed = failed = 0
    for table in filter(endswith(".tsv"), readdir(dirname(abspath(cases)); join = true))
        header, lines = Iterators.peel(split.(readlines(table), '\t'))
        for line in lines
            try
                RUNNERS[basename(table)](Case(Dict{String, String}(zip(header, line))), directory, languages)
                passed += 1
            catch exception
                println(line[1], ": ", sprint(showerror, exception))
                failed += 1
            end
        end
    end
    println("julia: $passed passed, $failed failed")
    return failed == 0
end

exit(main(ARGS[1], ARGS[2], ARGS[3:end]) ? 0 : 1)
