# runtests.jl [PROGRAM...]: runs the tests and the programs, and ends with a line that counts the results.
using LinearAlgebra: I, Diagonal, norm, svd, svdvals
using Random: MersenneTwister
using Serialization: deserialize, serialize
using SparseArrays: sparse
using Test
using TSketch
import LinearAlgebra

include("support.jl")

const PARTS = split(
    "approximate arrays algebra blocks orders gaps recovery compact errors lifetime progress package",
)

function outcomes(set::Test.DefaultTestSet)
    return reduce(vcat, map(outcomes, set.results); init = fill(:passed, set.n_passed))
end
outcomes(::Test.Broken) = [:skipped]
outcomes(::Test.Result) = [:failed]

found = Symbol[]
try
    @testset "TSketch" begin
        @testset "$part" for part in PARTS
            include("$part.jl")
        end
        @testset "$(basename(program)) runs" for program in ARGS
            @test thrown(() -> Base.include(Module(), abspath(program))) === nothing
        end
        append!(found, outcomes(Test.get_testset()))
    end
finally
    println(
        "julia: ",
        join(("$(count(==(word), found)) $word" for word in (:passed, :failed, :skipped)), ", "),
    )
end
