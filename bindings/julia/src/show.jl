# How results, sketches and passes print.

function headline(F::Factors)
    return "$(join(size(F), '×')) Factors of $(eltype(F)), tubal rank $(tubal_rank(F))"
end

function headline(S::Sketch)
    return "$(join(size(S), '×')) Sketch of $(eltype(S)), rank $(S.rank)$(S.open ? ", growing" : "")"
end

headline(P::Passes) = "Passes, $(P.completed) completed, $(P.done ? "done" : "more to come")"

Base.summary(io::IO, owner::Owner) = show(io, owner)

function Base.show(io::IO, owner::Owner)
    print(io, is_freed(handle(owner)) ? "$(nameof(typeof(owner))), freed" : headline(owner))
end

function Base.show(io::IO, ::MIME"text/plain", F::Factors)
    show(io, F)
    is_freed(handle(F)) && return nothing
    least, most = extrema(F.ranks)
    share = round(100 * F.stored / (prod(float, size(F)) * (eltype(F) <: Complex ? 2 : 1)); sigdigits = 3)
    print(io, "\n  transform: ", F.transform)
    print(io, "\n  ranks:     ", least == most ? most : "$least to $most")
    gap_count(F) == 0 || print(io, "\n  gaps:      ", gap_count(F), " entries")
    print(io, "\n  rel_error: ", round(F.rel_error; sigdigits = 3), F.estimated ? " (estimated)" : "")
    print(io, "\n  stored:    ", F.stored, " numbers, ", share, "% of the tensor's")
end
