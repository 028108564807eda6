# Data, and the definitions against which the results are checked.

noise(T, extents...; seed = 1) = rand(MersenneTwister(seed), T, extents...)

dct_matrix(p) = [sqrt((k == 0 ? 1 : 2) / p) * cospi(k * (t + 0.5) / p) for k in 0:(p - 1), t in 0:(p - 1)]
dft_matrix(p) = [cis(-2pi * k * t / p) for k in 0:(p - 1), t in 0:(p - 1)]

along_tubes(L, A) = reshape(reshape(A, :, size(A, 3)) * permutedims(L), size(A))

function dense_product(A, B, L)
    a, b = along_tubes(L, A), along_tubes(L, B)
    c = zeros(ComplexF64, size(A, 1), size(B, 2), size(A, 3))
    for t in axes(c, 3)
        c[:, :, t] = a[:, :, t] * b[:, :, t]
    end
    return along_tubes(inv(L), c)
end

"The singular values of each slice under `L`, one slice a column."
function dense_spectra(A, L = dct_matrix(size(A, 3)))
    transformed = along_tubes(L, A)
    return reduce(hcat, [svdvals(transformed[:, :, t]) for t in axes(A, 3)])
end

best_error(A, k) = norm(dense_spectra(A)[(k + 1):end, :]) / norm(A)

function low_rank(m, n, p, k)
    return real(dense_product(noise(Float64, m, k, p), noise(Float64, k, n, p; seed = 2), dct_matrix(p)))
end

"A copy of `A` that has `value` where `mask` is true."
function with_value(A, mask, value)
    changed = Array{Union{eltype(A), typeof(value)}}(A)
    changed[mask] .= value
    return changed
end

"The exception that `work` throws."
function thrown(@nospecialize(work))
    try
        work()
    catch exception
        return exception
    end
    return nothing
end

"The message of the ArgumentError that `work` must throw."
refusal(@nospecialize(work)) = (thrown(work)::ArgumentError).msg

function round_trip(@nospecialize(object))
    buffer = IOBuffer()
    serialize(buffer, object)
    return deserialize(seekstart(buffer))
end

const HAS_MALLINFO = Sys.islinux() && endswith(Sys.MACHINE, "gnu")

function malloc_bytes()
    GC.gc()
    GC.gc()
    counts = ccall(:mallinfo, NTuple{10, Cuint}, ())
    return Int(counts[5]) + Int(counts[8])
end

"Tests that `rounds` calls of `work` leave less than `limit` bytes behind."
function test_no_leak(@nospecialize(work), rounds, limit)
    HAS_MALLINFO || return @test_skip HAS_MALLINFO
    repeated(count) = foreach(_ -> work(), 1:count)
    repeated(2)
    before = malloc_bytes()
    repeated(rounds)
    @test malloc_bytes() - before < limit
end
