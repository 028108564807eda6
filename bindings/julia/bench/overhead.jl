# overhead.jl FILE M N P RANK: prints the best of 7 times of `approximate`, in seconds.
# FILE holds the M x N x P doubles in column-major order.
using TSketch

function best_time(path::String, m::Int, n::Int, p::Int, rank::Int)
    expected = sizeof(Float64) * m * n * p
    filesize(path) == expected || error("$path has $(filesize(path)) bytes, but the tensor has $expected")
    A = read!(path, Array{Float64}(undef, m, n, p))
    # This call compiles, and is not timed.
    finalize(approximate(A, rank))
    return minimum(1:7) do _
        seconds = @elapsed F = approximate(A, rank)
        finalize(F)
        seconds
    end
end

length(ARGS) == 5 || error("usage: overhead.jl FILE M N P RANK")
println(best_time(ARGS[1], parse.(Int, ARGS[2:5])...))
