# counted.jl [PROGRAM...]: runs runtests.jl and the programs, and ends with a line that counts the results.
using Test

function outcomes(set::Test.DefaultTestSet)
    return reduce(vcat, map(outcomes, set.results); init = fill(:passed, set.n_passed))
end
outcomes(::Test.Broken) = [:skipped]
outcomes(::Test.Result) = [:failed]

# Inside another test set, those of runtests.jl record their failures instead of throwing.
found = Symbol[]
try
    @testset "julia" begin
        include("runtests.jl")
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
