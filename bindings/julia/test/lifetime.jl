A = noise(Float64, 12, 9, 4)

@testset "a finalized object throws, and its copies live on" begin
    F, S, P = approximate(A, 2), add!(Sketch(size(A), 2), A), add!(Passes(size(A), 2), A)
    for (original, contents) in Any[(F, reconstruct), (S, TSketch.state), (P, TSketch.state)]
        expected, copies = contents(original), Any[copy(original), deepcopy(original), round_trip(original)]
        finalize(original)
        finalize(original)
        @test occursin("freed", refusal(() -> contents(original)))
        @test occursin("freed", refusal(() -> deepcopy(original)))
        @test endswith(repr("text/plain", original), "freed")
        for duplicate in copies
            @test contents(duplicate) == expected
        end
    end
end

@testset "one object in two places stays one object" begin
    S = Sketch(size(A), 2)
    for (one, same) in (deepcopy(Any[S, S]), round_trip(Any[S, S]))
        @test one === same !== S
    end
end

@testset "finalize during a call frees the object when the call ends" begin
    F = approximate(A, 2)
    expected = reconstruct(F)
    @test reconstruct(F; progress = _ -> (finalize(F); GC.gc(false))) == expected
    @test repr(F) == "Factors, freed"
end

@testset "arrays that only the call refers to survive a collection" begin
    litter(_) = (GC.gc(); foreach(_ -> fill(NaN, 12, 9, 4), 1:50))
    F = approximate(Float16.(A), 2; pilot = Float16.(A[:, :, 2]), progress = litter)
    single = Float32.(Float16.(A))
    @test reconstruct(F) == reconstruct(approximate(single, 2; pilot = single[:, :, 2]))
end

@testset "dropped objects are collected although Julia does not see their size" begin
    dropped() = (TSketch.account!(TSketch.create(:options, :options_new), 100 << 20); TSketch.HELD_BYTES[])
    @test maximum(_ -> dropped(), 1:20) < 700 << 20
end

@testset "dropped results and copies leak nothing" begin
    large = noise(Float64, 200, 200, 2)
    test_no_leak(() -> copy(approximate(large, 40)), 10, 500_000)
end
