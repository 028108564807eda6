A = noise(Float64, 200, 200, 2)

@testset "progress rises from 0 to 1 in the caller's task" begin
    fractions, tasks = Float64[], Set{Task}()
    approximate(A, 40; progress = fraction -> (push!(fractions, fraction); push!(tasks, current_task())))
    @test (fractions[1], fractions[end]) == (0, 1)
    @test issorted(fractions)
    @test tasks == Set([current_task()])
end

@testset "false cancels, an exception comes through, and neither leaks" begin
    # At 1 the result exists already, so there is most to leak.
    mine = DomainError(7)
    cancel() = thrown(() -> approximate(A, 40; progress = fraction -> fraction < 1))
    fail() = thrown(() -> approximate(A, 40; progress = fraction -> fraction < 1 || throw(mine)))
    @test cancel().kind == :cancelled
    @test fail() === mine
    @test thrown(() -> TSketch.qr(A; progress = _ -> throw(mine))) === mine
    test_no_leak(() -> (cancel(); fail()), 5, 500_000)
end

@testset "callbacks may yield and call the library, and each task gets its own message" begin
    messages = asyncmap(1:4) do i
        holed = ones(4, 4)
        holed[i, 1] = Inf
        refusal(() -> approximate(holed, 1; progress = _ -> (yield(); thrown(() -> approximate(holed, 0)))))
    end
    @test all(i -> occursin("[$i, 1, 1]", messages[i]), 1:4)
end

@testset "Ctrl-C stops a long call before its end, and the next call works" begin
    if Sys.isunix()
        large, fractions = noise(Float64, 1000, 1000, 4), Float64[]
        note(fraction) = push!(fractions, fraction)
        long(power_iters) = approximate(
            large,
            200;
            method = :two_sided,
            power_iters,
            threads = 1,
            progress = note,
        )
        # Compiled first, so that the signal finds the call under way.
        thrown(() -> long(-1))
        Base.exit_on_sigint(false)
        sender = run(`sh -c "sleep 1; kill -INT $(getpid())"`; wait = false)
        @test thrown(() -> long(1000)) isa InterruptException
        wait(sender)
        Base.exit_on_sigint(!isinteractive())
        @test fractions[end] < 0.9
        @test approximate(A, 3).ranks == [3, 3]
    else
        @test_skip Sys.isunix()
    end
end
