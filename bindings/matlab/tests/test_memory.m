function tests = test_memory()
    tests = localfunctions();
end

function a_sketch_holds_memory_until_its_last_variable_is_cleared()
    before = heap_bytes();
    s = tsketch.Sketch([100, 100, 20], 10);
    s.add(ones(100, 100, 20, 'uint8'), [1, 1, 1]);
    alias = s;
    clear s;
    assert(heap_bytes() - before > 2e5);
    clear alias;
    assert(heap_bytes() - before < 2e4);
end

function a_sketch_that_is_never_released_shows_as_a_leak()
    assert(leaks(@() tsketch.internal.tsketch_mex('sketch.create', [4, 4], 1)));
end

function bad_calls_leak_nothing()
    for row = bad_calls()'
        assert(~leaks(@() assert_fails(row{1}, ['tsketch:', row{2}], row{3})), '"%s" leaks', row{3});
    end
end

function good_calls_leak_nothing()
    A = complex_randn(20, 15, 3);
    F = tsketch.approximate(A, 2, 'Transform', 'u');
    s = tsketch.Sketch(size(A), 2, 'Complex', true);
    G = tsketch.approximate(randn(4, 3, 2, 2), 1, 'Transform', {'dft', eye(2)}, ...
                            'Missing', reshape(1:48, 4, 3, 2, 2) == 7);
    for call = {@() tsketch.approximate(A, 2, 'Progress', @(f) true), @() tsketch.reconstruct(F, [1, 2]), ...
                @() tsketch.fromBytes(tsketch.toBytes(F)), @() tsketch.svd(F), @() tsketch.qr(A), ...
                @() s.add(A, [1, 1, 1]), @() s.setState(s.state()), @() s.finalize(), ...
                @() tsketch.Passes(size(A), 2), @() tsketch.forward(1:5), @() tsketch.forward(eye(3)), ...
                @() tsketch.reconstruct(F, 1:3, 2:-1:1), @() tsketch.truncate(G, 1), ...
                @() s.addEntries(1:3, 1), @() tsketch.decompress(tsketch.compress(A, 0.5)), ...
                @() tsketch.shrink(A, @sqrt), @() tsketch.robustPca(magic(4))}
        assert(~leaks(call{1}), '%s leaks', func2str(call{1}));
    end
end

function a_callback_that_fails_or_cancels_leaks_nothing()
    A = randn(20, 15, 3);
    F = tsketch.approximate(A, 2);
    cancels = {@(f) f < 1, 'tsketch:cancelled', 'cancel'};
    fails = {@(f) f < 1 || error('my:own', 'stop'), 'my:own', 'stop'};
    for stop = [cancels; fails]'
        for call = {@() tsketch.approximate(A, 2, 'Progress', stop{1}), ...
                    @() tsketch.reconstruct(F, 'Progress', stop{1})}
            assert(~leaks(@() assert_fails(call{1}, stop{2:3})));
        end
    end
end

function input_is_not_copied()
    for value = {1, single(1), uint8(1), true, 1i}
        A = repmat(value{1}, 1500, 1500, ceil(16 / sizeof(value{1})));
        assert(peak_growth(@() A(end:-1:1, :, :)) > sizeof(A) / 2);
        call = @() tsketch.approximate(A, 1, 'Method', 'two-sided', 'Pilot', 'none', 'Threads', 1);
        assert(peak_growth(call) < sizeof(A) / 2, class(A));
    end
end
