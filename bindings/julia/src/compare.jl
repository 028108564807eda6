# Measures an approximation against the tensor.

function measured(name::Symbol, arguments...)
    relative = Ref{Float64}()
    decibels = ask(Float64, name, arguments..., relative)
    return (rel_error = relative[], psnr = decibels)
end

function compare(A::AbstractArray, B::AbstractArray; threads::Count = nothing, progress = nothing)
    return measured(:compare, input("A", A), input("B", B), Options((; threads, progress)))
end

function compare(A::AbstractArray, F::Factors, offset::Offset; threads::Count = nothing, progress = nothing)
    return measured(:factors_compare, F, input("A", A), from_zero(offset), Options((; threads, progress)))
end

function compare(A::AbstractArray, F::Factors; keywords...)
    shape = checked_shape("A", A)
    shape == size(F) ||
        throw(ArgumentError(
            "A has the size $shape, but the result has $(size(F)); give an offset to measure a block",
        ))
    return compare(A, F, (1, 1, 1); keywords...)
end

"""
    rel_error(A, B; threads, progress) -> Float64
    rel_error(A, F::Factors, [offset]; threads, progress) -> Float64

‖A - B‖ / ‖A‖, in the Frobenius norm. A result is measured without being formed; with an `offset`, against the
block of it that starts there and has the size of `A`.
"""
function rel_error(A::AbstractArray, B::Union{AbstractArray, Factors}, offset::Offset...; keywords...)
    return compare(A, B, offset...; keywords...).rel_error
end

"""
    psnr(A, B; threads, progress) -> Float64
    psnr(A, F::Factors, [offset]; threads, progress) -> Float64

10 log₁₀(max|A|² / mean|A - B|²), in dB. The arguments are those of [`rel_error`](@ref).
"""
function psnr(A::AbstractArray, B::Union{AbstractArray, Factors}, offset::Offset...; keywords...)
    return compare(A, B, offset...; keywords...).psnr
end
