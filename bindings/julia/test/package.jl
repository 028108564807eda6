@testset "exports have docstrings, and clash with none of Base, LinearAlgebra or FileIO" begin
    exported = names(TSketch)
    @test isempty(exported ∩ [names(Base); names(LinearAlgebra); :load; :save; :query; :info; :File; :Stream])
    @test all(name -> haskey(Docs.meta(TSketch), Docs.Binding(TSketch, name)), exported)
end

@testset "the library describes itself" begin
    about = TSketch.blas_info()
    @test !isempty(about.name) && about.threads >= 1
    @test occursin(
        "version = \"$(TSketch.version())\"",
        read(joinpath(@__DIR__, "..", "Project.toml"), String),
    )
    @test isfile(TSketch.library_path())
end

@testset "TSKETCH_LIBRARY alone is tried, and a failure says what to do" begin
    path = joinpath(mktempdir(), "absent.so")
    @test withenv(TSketch.candidates, "TSKETCH_LIBRARY" => path) == [path]
    message = thrown(() -> TSketch.open_library([path])).msg
    @test occursin(path, message) && occursin("TSKETCH_LIBRARY", message)
    @test TSketch.open_library([path, TSketch.library_path()]) == TSketch.library()
end
